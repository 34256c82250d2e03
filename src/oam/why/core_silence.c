/* Judges flows that vanish with no error: on the way there or on the way back, and after which router. */
#include <math.h>
#include <stdio.h>

#include "hearing.h"
#include "paths.h"

enum {
    /* Fewer may lie on a rare path that the flows of the other side happened to miss. */
    RETURN_FLOWS_LEAST = 4
};

/* How seldom losses on the way back may look like a fault at one router of the way there. */
static const double COINCIDENCE_MAX = 1e-3;

static bool wait_for_more(const struct hearing *hearing)
{
    return verdict_pending(hearing->verdict, "%u of %u flows to %s have not been answered.",
                           hearing->customers.count - hearing->customers.answered, hearing->customers.count,
                           hearing->sid);
}

/* A rate limit lets new flows through all the time, and a broken path none. */
static bool silence_has_lasted(const struct hearing *hearing)
{
    return why_has_waited(hearing->facts) && hearing->customers.fewest_tries >= TRIES_TO_BLAME &&
           hearing->now >= hearing->customers.last_answer + WHY_QUIET &&
           hearing->now >= hearing->node.last_answer + WHY_QUIET;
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
static bool judge_return_loss(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    struct verdict *verdict = hearing->verdict;
    struct address_text home = ip6_text(&hearing->facts->route.query.home);
    const struct respondent *culprit =
        way->far.has_answer && is_dead_end(&way->far.answer.home) ? &way->far : NULL;
    const struct respondent *suspect = culprit;
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count;
         router++) {
        if (!router->has_answer || !is_dead_end(&router->answer.home))
            continue;
        suspect = suspect ? suspect : router;
        if (!culprit && router->answer.home.result != LOOKUP_NO_ROUTE)
            culprit = suspect = router;
    }
    bool is_confirmed = suspect && hearing->customers.fewest_tries >= TRIES_TO_BLAME &&
                        hearing->now >= hearing->customers.last_answer + SECOND;
    if (!respondent_is_settled(&way->far, hearing->now) || (!is_confirmed && !silence_has_lasted(hearing)))
        return wait_for_more(hearing);
    struct ip_addr node = culprit ? ip_from6(&culprit->answer.node) : hearing->far;
    verdict_add(
        verdict, EVIDENCE_LOST,
        "on the way back: %u of %u replies do not reach this node's SID %s, while all reach its address",
        hearing->customers.silent, hearing->customers.count, home.text);
    verdict_fault(verdict, CAUSE_RETURN_LOSS, &node,
                  "%s to %s reach %s, and their answers are lost on the way back.", hearing_flows(hearing),
                  hearing->target, hearing->far_in_full);
    if (!suspect)
        return verdict_advise(verdict, "Run `why` at %s toward %s, or `traceroute %s paths`: it shows where.",
                              hearing->far_name, hearing->from, home.text);
    struct ip_addr address = ip_from6(&suspect->answer.node);
    verdict_add(verdict, EVIDENCE_WRONG, "%s %s to %s", IN_SHORT(hearing, &address),
                dead_end_in_words(&suspect->answer.home), home.text);
    return verdict_advise(verdict, "Look at %s's route to %s.", IN_SHORT(hearing, &address), home.text);
}

/* A router that ends a lost flow's trace, and says itself that it cannot forward, needs no more proof. */
static bool judge_confession(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count; router++)
        if (router->has_answer && !router->is_landmark && way_ends_at(way, &router->address).silent &&
            judge_dead_end(hearing, &router->address, &router->about, &router->answer.there))
            return true;
    return false;
}

/* Every lost flow gets as far as the answered ones do. */
static bool judge_late_loss(const struct hearing *hearing)
{
    struct ip_addr first = {0};
    bool ends_differ = false;
    EACH_FLOW(flow, hearing->way)
    {
        struct ip_addr last = flow_last_router(flow);
        if (!flow_is_traced(flow) || !flow_is_silent(flow) || !last.family)
            continue;
        first = first.family ? first : last;
        ends_differ |= !SAME(&first, &last);
    }
    /* More traces may yet fill the gaps that a rate limit has left. */
    hearing->verdict->is_pending = hearing->way->late_hops || hearing->now < WHY_LAST_CALL;
    verdict_unknown(hearing->verdict, "%s to %s are lost, %s.", hearing_flows(hearing), hearing->target,
                    ends_differ ? "at no one place on the way there: most likely on the way back"
                                : "on the last link or on the way back");
    return verdict_advise(hearing->verdict, "Run `why` at %s toward %s: it sees the way back.",
                          hearing->far_name, hearing->from);
}

/* Some routers answer no ping to a SID, and some hosts none at all. */
static bool may_be_mere_reticence(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    bool is_reached = hearing->host.answered || hearing->host.error || hearing->route->kind == WAY_PLAIN ||
                      way_ends_at_stranger(hearing->route, way);
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count; router++)
        is_reached |= router->is_landmark && result_is_reply(&router->echo) && !hearing->route->segment_count;
    return is_reached && !hearing_sid_answered(hearing);
}

/* The routers behind the last one that answers, as in "p3 or p4", as far as they are known. */
static struct problem routers_beyond(const struct hearing *hearing, const struct ip_addr *last,
                                     const struct lookup_route *onward)
{
    const struct way_facts *way = hearing->way;
    struct problem words = {0};
    for (size_t i = 0; SAME(last, &way->beyond_of) && i < way->beyond_count; i++) {
        size_t used = strlen(words.text);
        snprintf(words.text + used, sizeof(words.text) - used, "%s%s", i ? " or " : "",
                 IN_FULL(hearing, &way->beyond[i]));
    }
    /* Of equal next hops a lookup gives only one, which may be one that works. */
    if (!words.text[0] && onward && onward->result == LOOKUP_NEXT_HOP && !hearing->customers.answered)
        problem_set(&words, "its next hop %s on port %s", ip_text(&onward->next).text, onward->port);
    if (!words.text[0])
        problem_set(&words, "the router behind that link");
    return words;
}

/* Or NULL. */
static const struct respondent *find_blackhole(const struct way_facts *way)
{
    for (size_t i = 0; i < way->beyond_count; i++) {
        const struct respondent *router = way_respondent(way, &way->beyond[i]);
        if (router && router->has_answer && router->answer.there.result == LOOKUP_BLACKHOLE)
            return router;
    }
    return NULL;
}

static bool blame_last_router(const struct hearing *hearing, const struct why_flow *witness)
{
    struct verdict *verdict = hearing->verdict;
    unsigned depth = flow_depth(witness);
    const struct ip_addr *router = depth ? &witness->hops[depth - 1].from : &hearing->facts->route.node;
    const struct ip_addr *about = depth ? &witness->hops[depth - 1].about : &hearing->route->sid;
    const struct respondent *asked = way_respondent(hearing->way, router);
    const struct lookup_route *onward = !depth                       ? &hearing->way->first_hop
                                        : asked && asked->has_answer ? &asked->answer.there
                                                                     : NULL;
    const struct respondent *blackhole = find_blackhole(hearing->way);
    /* With no reply at all, nothing shows that the way back works beyond this router. */
    bool is_either_way = !blackhole && !hearing->customers.answered && !hearing->node.answered;
    if (blackhole)
        verdict_add(verdict, EVIDENCE_WRONG, "%s has a blackhole route to %s",
                    IN_SHORT(hearing, &blackhole->address), ip_text(&blackhole->about).text);
    if (is_either_way)
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "the way back: a router after %s that has no route to this node is just as silent",
                    IN_SHORT(hearing, router));
    verdict_fault(verdict, CAUSE_CORE_LOSS, router, "%s to %s are lost after %s, on the way to %s%s.",
                  hearing_flows(hearing), hearing->target, IN_FULL(hearing, router), hearing->far_name,
                  is_either_way ? " or back" : "");
    if (blackhole)
        return verdict_advise(verdict, "Look at %s's route to %s.", IN_SHORT(hearing, &blackhole->address),
                              ip_text(&blackhole->about).text);
    return verdict_advise(
        verdict, "Look at %s's route to %s and at the link that it uses, or at %s, which may discard them.",
        IN_SHORT(hearing, router),
        SAME(about, &hearing->route->sid) ? hearing->sid : "the policy's next segment",
        routers_beyond(hearing, router, onward).text);
}

bool judge_silence(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    struct tally traced = hearing->customers.answered ? hearing->customers : hearing->node;
    if (tally_is_whole(hearing->node) && hearing->customers.silent >= RETURN_FLOWS_LEAST)
        return judge_return_loss(hearing);
    if (judge_confession(hearing))
        return true;
    if (!silence_has_lasted(hearing))
        return wait_for_more(hearing);
    if (may_be_mere_reticence(hearing)) {
        verdict_add(hearing->verdict, EVIDENCE_UNCHECKED,
                    "%s answers no ping, so the core's paths cannot be told apart", hearing->sid);
        hearing->verdict->sid_is_reticent = true;
        return false;
    }
    const struct why_flow *witness = way_find_witness(way);
    if (!witness)
        return judge_late_loss(hearing);
    unsigned depth = flow_depth(witness);
    if (witness != way->witness || depth != way->witness_depth || depth == WHY_HOPS_MAX ||
        hearing->now < way->witness_since + WHY_QUIET || witness->hops[depth].tries < TRIES_TO_BLAME)
        return wait_for_more(hearing);
    struct ip_addr last = flow_last_router(witness);
    if (traced.answered && pow(tally_lost_share(traced), way_ends_at(way, &last).silent) > COINCIDENCE_MAX)
        return judge_late_loss(hearing);
    return blame_last_router(hearing, witness);
}
