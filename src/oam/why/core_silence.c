/* Analyzes flows that vanish with no error: on the way there or on the way back, and after which router. */
#include <math.h>
#include <stdio.h>

#include "analysis_steps.h"
#include "traces.h"

enum {
    /* Fewer may lie on a rare path that the flows of the other side happened to miss. */
    RETURN_FLOWS_LEAST = 4
};

/* How seldom losses on the way back may look like a fault at one router of the way there. */
static const double COINCIDENCE_MAX = 1e-3;

static bool wait_for_more(const struct analysis *analysis)
{
    return verdict_pending(analysis->verdict, "%u of %u flows to %s have not been answered.",
                           analysis->customers.count - analysis->customers.answered,
                           analysis->customers.count, analysis->sid);
}

/* A rate limit lets new flows through all the time, and a broken path none. */
static bool silence_has_lasted(const struct analysis *analysis)
{
    return why_has_waited(analysis->facts) && analysis->customers.fewest_tries >= TRIES_TO_BLAME &&
           analysis->now >= analysis->customers.last_answer + WHY_QUIET &&
           analysis->now >= analysis->node.last_answer + WHY_QUIET;
}

static bool is_dead_end(const struct lookup_route *route)
{
    return !lookup_leads_on(route) || route->neighbor == LOOKUP_NEIGHBOR_FAILED;
}

static const char *dead_end_in_words(const struct lookup_route *route)
{
    return route->result == LOOKUP_NO_ROUTE    ? "has no route"
           : route->result == LOOKUP_BLACKHOLE ? "has a blackhole route"
           : route->result == LOOKUP_PORT_DOWN ? "has a port down on its route"
           : lookup_leads_on(route)            ? "has a dead next hop on its route"
                                               : "rejects packets";
}

/* A router of the way there need not lie on the way back, so one that merely has no route is not blamed. */
static bool analyze_return_loss(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    struct verdict *verdict = analysis->verdict;
    struct address_text home = ip6_text(&analysis->facts->route.query.home);
    const struct responder *culprit =
        path->far.has_answer && is_dead_end(&path->far.answer.home) ? &path->far : NULL;
    const struct responder *suspect = culprit;
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++) {
        if (!router->has_answer || !is_dead_end(&router->answer.home))
            continue;
        suspect = suspect ? suspect : router;
        if (!culprit && router->answer.home.result != LOOKUP_NO_ROUTE)
            culprit = suspect = router;
    }
    bool is_confirmed = suspect && analysis->customers.fewest_tries >= TRIES_TO_BLAME &&
                        analysis->now >= analysis->customers.last_answer + SECOND;
    if (!responder_is_settled(&path->far, analysis->now) || (!is_confirmed && !silence_has_lasted(analysis)))
        return wait_for_more(analysis);
    struct ip_addr node = culprit ? ip_from6(&culprit->answer.node) : analysis->far;
    verdict_add(
        verdict, EVIDENCE_LOST,
        "on the way back: %u of %u replies do not reach this node's SID %s, while all reach its address",
        analysis->customers.silent, analysis->customers.count, home.text);
    verdict_fault(verdict, CAUSE_RETURN_LOSS, &node,
                  "%s to %s reach %s, and their answers are lost on the way back.", analysis_flows(analysis),
                  analysis->target, analysis->far_in_full);
    if (!suspect)
        return verdict_advise(verdict,
                              "Look at the routes to this node on the way back from %s to %s. There, "
                              "`traceroute %s paths` shows where they end.",
                              analysis->far_name, analysis->from, home.text);
    struct ip_addr address = ip_from6(&suspect->answer.node);
    verdict_add(verdict, EVIDENCE_WRONG, "%s %s to %s", IN_SHORT(analysis, &address),
                dead_end_in_words(&suspect->answer.home), home.text);
    return verdict_advise(verdict, "Look at %s's route to %s.", IN_SHORT(analysis, &address), home.text);
}

/* A router that ends a lost flow's trace, and says itself that it cannot forward, needs no more proof. */
static bool analyze_reported_drop(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++)
        if (router->has_answer && !router->is_landmark && traces_ending_at(path, &router->address).silent &&
            analyze_dead_end(analysis, &router->address, &router->about, &router->answer.there))
            return true;
    return false;
}

/* Every lost flow gets as far as the answered ones do. */
static bool analyze_late_loss(const struct analysis *analysis)
{
    struct ip_addr first = {0};
    bool ends_differ = false;
    EACH_FLOW(flow, analysis->path)
    {
        struct ip_addr last = flow_last_router(flow);
        if (!flow_is_traced(flow) || !flow_is_silent(flow) || !last.family)
            continue;
        first = first.family ? first : last;
        ends_differ |= !SAME(&first, &last);
    }
    /* More traces may yet fill the gaps that a rate limit has left. */
    analysis->verdict->is_pending = analysis->path->late_hops || analysis->now < WHY_SETTLE_DEADLINE;
    verdict_unknown(analysis->verdict, "%s to %s are lost, %s.", analysis_flows(analysis), analysis->target,
                    ends_differ ? "at no one place on the way there: most likely on the way back"
                                : "on the last link or on the way back");
    return verdict_advise(analysis->verdict,
                          "Look at the last link to %s, and at the routes back to this node. `why` there "
                          "toward %s traces those.",
                          analysis->far_name, analysis->from);
}

/* Some routers answer no ping to a SID, and some hosts none at all. */
static bool may_just_ignore_ping(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    bool is_reached = analysis->host.answered || analysis->host.error ||
                      analysis->route->kind == WHY_PATH_PLAIN ||
                      path_ends_at_foreign_pe(analysis->route, path);
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++)
        is_reached |=
            router->is_landmark && result_is_reply(&router->echo) && !analysis->route->segment_count;
    return is_reached && !analysis_sid_answered(analysis);
}

/* The routers behind the last one that answers, as in "p3 or p4", as far as they are known. */
static struct problem routers_beyond(const struct analysis *analysis, const struct ip_addr *last,
                                     const struct lookup_route *onward)
{
    const struct path_facts *path = analysis->path;
    struct problem words = {0};
    for (size_t i = 0; SAME(last, &path->beyond_of) && i < path->beyond_count; i++) {
        size_t used = strlen(words.text);
        snprintf(words.text + used, sizeof(words.text) - used, "%s%s", i ? " or " : "",
                 IN_FULL(analysis, &path->beyond[i]));
    }
    /* Of equal next hops a lookup gives only one, which may be one that works. */
    if (!words.text[0] && onward && onward->result == LOOKUP_NEXT_HOP && !analysis->customers.answered)
        problem_set(&words, "its next hop %s on port %s", ip_text(&onward->next).text, onward->port);
    if (!words.text[0])
        problem_set(&words, "the router behind that link");
    return words;
}

/* Or NULL. */
static const struct responder *find_blackhole(const struct path_facts *path)
{
    for (size_t i = 0; i < path->beyond_count; i++) {
        const struct responder *router = path_responder(path, &path->beyond[i]);
        if (router && router->has_answer && router->answer.there.result == LOOKUP_BLACKHOLE)
            return router;
    }
    return NULL;
}

static bool blame_last_router(const struct analysis *analysis, const struct why_flow *traced_flow)
{
    struct verdict *verdict = analysis->verdict;
    unsigned depth = flow_depth(traced_flow);
    const struct ip_addr *router = depth ? &traced_flow->hops[depth - 1].from : &analysis->facts->route.node;
    const struct ip_addr *about = depth ? &traced_flow->hops[depth - 1].about : &analysis->route->sid;
    const struct responder *asked = path_responder(analysis->path, router);
    const struct lookup_route *onward = !depth                       ? &analysis->path->first_hop
                                        : asked && asked->has_answer ? &asked->answer.there
                                                                     : NULL;
    const struct responder *blackhole = find_blackhole(analysis->path);
    /* With no reply at all, nothing shows that the way back works beyond this router. */
    bool is_either_direction = !analysis->customers.answered && !analysis->node.answered;
    if (blackhole) {
        verdict_add(verdict, EVIDENCE_WRONG, "%s has a blackhole route to %s",
                    IN_SHORT(analysis, &blackhole->address), ip_text(&blackhole->about).text);
        verdict_fault(verdict, CAUSE_CORE_LOSS, router,
                      "%s to %s are lost after %s, in a blackhole route of %s.", analysis_flows(analysis),
                      analysis->target, IN_FULL(analysis, router), IN_FULL(analysis, &blackhole->address));
        return verdict_advise(verdict, "Look at %s's route to %s.", IN_SHORT(analysis, &blackhole->address),
                              ip_text(&blackhole->about).text);
    }
    if (is_either_direction)
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "the way back: a router after %s that has no route to this node is just as silent",
                    IN_SHORT(analysis, router));
    verdict_fault(verdict, CAUSE_CORE_LOSS, router, "%s to %s are lost after %s, on the way to %s%s.",
                  analysis_flows(analysis), analysis->target, IN_FULL(analysis, router), analysis->far_name,
                  is_either_direction ? " or back" : "");
    if (is_either_direction)
        verdict->about = analysis->route->sid;
    return verdict_advise(
        verdict, "Look at %s's route to %s and at the link that it uses, or at %s, which may discard them.",
        IN_SHORT(analysis, router),
        SAME(about, &analysis->route->sid) ? analysis->sid : "the policy's next segment",
        routers_beyond(analysis, router, onward).text);
}

bool analyze_silence(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    struct tally traced = analysis->customers.answered ? analysis->customers : analysis->node;
    if (tally_is_whole(analysis->node) && analysis->customers.silent >= RETURN_FLOWS_LEAST)
        return analyze_return_loss(analysis);
    if (analyze_reported_drop(analysis))
        return true;
    if (!silence_has_lasted(analysis))
        return wait_for_more(analysis);
    if (may_just_ignore_ping(analysis)) {
        verdict_add(analysis->verdict, EVIDENCE_UNCHECKED,
                    "%s answers no ping, so the core's paths cannot be told apart", analysis->sid);
        analysis->verdict->sid_ignores_ping = true;
        return false;
    }
    const struct why_flow *traced_flow = path_find_traced_flow(path);
    if (!traced_flow)
        return analyze_late_loss(analysis);
    unsigned depth = flow_depth(traced_flow);
    if (traced_flow != path->traced_flow || depth != path->traced_depth || depth == WHY_HOPS_MAX ||
        analysis->now < path->traced_since + WHY_QUIET || traced_flow->hops[depth].tries < TRIES_TO_BLAME)
        return wait_for_more(analysis);
    struct ip_addr last = flow_last_router(traced_flow);
    if (traced.answered &&
        pow(tally_lost_share(traced), traces_ending_at(path, &last).silent) > COINCIDENCE_MAX)
        return analyze_late_loss(analysis);
    return blame_last_router(analysis, traced_flow);
}
