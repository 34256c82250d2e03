/* Analyzes the core by what its routers say: their errors, and their answers to lookups. */
#include "analysis_steps.h"
#include "traces.h"

static bool lacks_sid(const struct analysis *analysis, const struct ip_addr *pe)
{
    struct verdict *verdict = analysis->verdict;
    verdict_fault(verdict, CAUSE_NO_SUCH_SID, pe, "%s to %s are lost at %s, which has no SID %s.",
                  analysis_flows(analysis), analysis->target, IN_FULL(analysis, pe), analysis->sid);
    return verdict_advise(verdict, "Compare the SID in this route with `show sids` at %s.",
                          IN_SHORT(analysis, pe));
}

bool analyze_missing_sid(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    if (analysis_sid_answered(analysis) || analysis->route->kind != WHY_PATH_TUNNEL)
        return false;
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++) {
        if (!router->has_answer || router->answer.sid != LOOKUP_SID_MISSING)
            continue;
        struct ip_addr pe = ip_from6(&router->answer.node);
        verdict_add(analysis->verdict, EVIDENCE_WRONG,
                    "%s says that the locator is its own, and that it has no such SID",
                    IN_SHORT(analysis, &pe));
        return lacks_sid(analysis, &pe);
    }
    return false;
}

/* A limit on errors can make a trace seem longer, but never shorter. */
static bool is_the_only_ending(const struct path_facts *path, const struct ip_addr *router)
{
    bool is_as_far_as_pe = false;
    EACH_FLOW(flow, path)
    {
        const struct probe_result *ending = flow_ending(flow);
        if (ending && (!SAME(&ending->from, router) || ending < &flow->hops[path->pe_hop_limit - 1]))
            return false;
        is_as_far_as_pe |= ending == &flow->hops[path->pe_hop_limit - 1];
    }
    return is_as_far_as_pe;
}

/* A PE that lacks a SID says "no route", as a router on the way would. These signs tell the two apart. */
static bool is_from_far_pe(const struct analysis *analysis, const struct probe_result *error)
{
    const struct path_facts *path = analysis->path;
    if (analysis_sid_answered(analysis) || !SAME(&error->about, &analysis->route->sid))
        return false;
    if (SAME(&error->from, &analysis->route->pe))
        return true;
    if (path_ends_at_foreign_pe(analysis->route, path) && is_the_only_ending(path, &error->from)) {
        verdict_add(analysis->verdict, EVIDENCE_OK, "%s is as many hops away as %s",
                    ip_text(&error->from).text, analysis->far_in_full);
        return true;
    }
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++) {
        if (router->is_landmark && result_is_reply(&router->echo) &&
            router->echo.hop_limit == error->hop_limit) {
            verdict_add(analysis->verdict, EVIDENCE_OK,
                        "%s, in the same locator, answers from the same distance",
                        ip_text(&router->address).text);
            return true;
        }
    }
    return false;
}

/* The far PE took its own CSID out, found no function, and routed the rest. The trace shows where. */
static bool analyze_stray_function(const struct analysis *analysis, const struct probe_result *error)
{
    struct ip_addr function = ip_from6(&analysis->route->function);
    if (IS_ZERO(&function.v6) || !SAME(&error->about, &function) || analysis_sid_answered(analysis))
        return false;
    EACH_FLOW(flow, analysis->path)
    {
        const struct probe_result *ending = flow_ending(flow);
        for (const struct probe_result *hop = flow->hops + 1; hop < flow->hops + WHY_HOPS_MAX; hop++)
            if (hop[-1].response == RESPONSE_EXPIRED && SAME(&hop[-1].about, &analysis->route->sid) &&
                (hop->response == RESPONSE_EXPIRED || hop == ending) && SAME(&hop->about, &function))
                return lacks_sid(analysis, &hop[-1].from);
    }
    return verdict_pending(analysis->verdict, "The far PE is reached, and seems to have no SID %s.",
                           analysis->sid);
}

static bool no_core_route(const struct analysis *analysis, const struct ip_addr *router,
                          const struct ip_addr *about)
{
    verdict_fault(analysis->verdict, CAUSE_CORE_NO_ROUTE, router,
                  "%s to %s are lost at %s, which has no route to %s.", analysis_flows(analysis),
                  analysis->target, IN_FULL(analysis, router), ip_text(about).text);
    analysis->verdict->about = *about;
    return verdict_advise(analysis->verdict, "Give %s a route to %s, or find out why it does not learn one.",
                          IN_SHORT(analysis, router), ip_text(about).text);
}

bool analyze_dead_end(const struct analysis *analysis, const struct ip_addr *router,
                      const struct ip_addr *about, const struct lookup_route *route)
{
    struct verdict *verdict = analysis->verdict;
    struct router_text name = why_router_in_short(analysis->facts, router);
    const char *flows = analysis_flows(analysis);
    struct ip_prefix prefix =
        prefix_of(about, route->prefix_length < family_bits(about->family) ? route->prefix_length
                                                                           : family_bits(about->family));
    if (route->result == LOOKUP_NO_ROUTE || route->result == LOOKUP_REJECT)
        return no_core_route(analysis, router, about);
    if (route->result == LOOKUP_BLACKHOLE) {
        verdict_fault(verdict, CAUSE_CORE_LOSS, router,
                      "%s to %s are lost at %s, whose route to %s is a blackhole.", flows, analysis->target,
                      IN_FULL(analysis, router), prefix_text(&prefix).text);
        return verdict_advise(verdict, "Replace %s's route to %s.", name.text, prefix_text(&prefix).text);
    }
    if (route->result == LOOKUP_PORT_DOWN) {
        verdict_fault(verdict, CAUSE_PORT_DOWN, router, "%s to %s are lost at %s, whose port %s is down.",
                      flows, analysis->target, IN_FULL(analysis, router), route->port);
        return verdict_advise(verdict, "Look at `show ports` at %s, and at the other end of that link.",
                              name.text);
    }
    if (route->neighbor != LOOKUP_NEIGHBOR_FAILED)
        return false;
    if (SAME(&route->next, &analysis->facts->route.query.to)) {
        verdict_fault(verdict, CAUSE_HOST_DOWN, router, "%s does not answer %s at %s, on port %s.",
                      analysis->target, route->next.family == FAMILY_IP4 ? "ARP" : "neighbor discovery",
                      IN_FULL(analysis, router), route->port);
        return verdict_advise(verdict,
                              "Look at the host: is it on, on that link and VLAN, and is this its address?");
    }
    verdict_fault(verdict, CAUSE_NO_NEIGHBOR, router,
                  "%s to %s are lost at %s, whose next hop %s does not answer on port %s.", flows,
                  analysis->target, IN_FULL(analysis, router), ip_text(&route->next).text, route->port);
    return verdict_advise(verdict,
                          "Check the next hop in %s's route to %s, and the router that should have it.",
                          name.text, prefix_text(&prefix).text);
}

static bool analyze_own_drop(const struct analysis *analysis, const struct probe_result *error)
{
    const struct why_path *route = analysis->route;
    struct ip_addr first = route->segment_count ? ip_from6(&route->segments[0]) : route->sid;
    if (error->response != RESPONSE_OTHER &&
        analyze_dead_end(analysis, &error->from, &first, &analysis->path->first_hop))
        return true;
    verdict_pending(analysis->verdict, "This node drops its own probes to %s.", analysis->sid);
    analysis->verdict->is_pending = !why_has_waited(analysis->facts);
    return verdict_advise(analysis->verdict, "`ping %s` and `explain` say why.", analysis->sid);
}

static bool analyze_loop(const struct analysis *analysis, const struct probe_result *error)
{
    verdict_fault(analysis->verdict, CAUSE_CORE_LOOP, &error->from,
                  "%s to %s circle in a routing loop through %s.", analysis_flows(analysis), analysis->target,
                  IN_FULL(analysis, &error->from));
    return verdict_advise(analysis->verdict, "Compare the routes to %s on the routers of that loop.",
                          ip_text(&error->about).text);
}

static bool has_unsettled_responders(const struct analysis *analysis, const struct responder *sender)
{
    const struct path_facts *path = analysis->path;
    for (const struct responder *router = path->routers; router < path->routers + path->router_count;
         router++)
        if (router->is_landmark && !responder_is_settled(router, analysis->now))
            return true;
    if (!analysis_sid_answered(analysis) && path->pe_hop_limit && !path->pe_echo.response &&
        path->pe_echo.tries < TRIES_TO_COUNT)
        return true;
    return sender && !responder_is_settled(sender, analysis->now);
}

bool analyze_core_error(const struct analysis *analysis, const struct probe_result *error)
{
    struct verdict *verdict = analysis->verdict;
    const struct ip_addr *router = &error->from;
    const struct responder *sender = path_responder(analysis->path, router);
    if (SAME(router, &analysis->facts->route.node) && error->response != RESPONSE_EXPIRED)
        return analyze_own_drop(analysis, error);
    if (has_unsettled_responders(analysis, sender))
        return verdict_pending(verdict, "%s to %s draw errors from %s.", analysis_flows(analysis),
                               analysis->target, IN_FULL(analysis, router));
    if (analyze_stray_function(analysis, error))
        return true;
    if (error->response == RESPONSE_EXPIRED)
        return analyze_loop(analysis, error);
    if (sender && sender->has_answer && SAME(&sender->about, &error->about) &&
        analyze_dead_end(analysis, router, &error->about, &sender->answer.there))
        return true;
    bool is_unasked = !sender || !sender->has_answer;
    if (error->response == RESPONSE_NO_ROUTE && is_unasked && is_from_far_pe(analysis, error))
        return lacks_sid(analysis, router);
    bool customers_receive_it = analysis->host.error && analysis->host.error->response == error->response;
    if (error->response == RESPONSE_NO_ROUTE ||
        (error->response == RESPONSE_PROHIBITED && customers_receive_it)) {
        if (is_unasked)
            verdict_add(verdict, EVIDENCE_UNCHECKED,
                        "%s does not answer validation: a port that is down there draws the same error%s",
                        IN_SHORT(analysis, router),
                        analysis->customers.answered ? ""
                                                     : ", and so does a missing SID if it is the far PE");
        return no_core_route(analysis, router, &error->about);
    }
    /* The same code has other causes, but those are reported at once. Linux keeps only the newest packets. */
    bool was_held = error->waited >= SECOND / 2 + analysis->facts->slowest ||
                    analysis->customers.first_error >= 2 * SECOND + analysis->facts->slowest;
    if (error->response == RESPONSE_UNREACHABLE && was_held && analysis->route->kind == WHY_PATH_TUNNEL) {
        verdict_fault(verdict, CAUSE_NO_NEIGHBOR, router,
                      "%s to %s are lost at %s, whose next hop does not answer.", analysis_flows(analysis),
                      analysis->target, IN_FULL(analysis, router));
        return verdict_advise(verdict,
                              "Check the next hop in %s's route to %s, and the router that should have it.",
                              IN_SHORT(analysis, router), ip_text(&error->about).text);
    }
    verdict_unknown(verdict, "Probes to %s end at %s, which reports %s.", analysis->sid,
                    IN_FULL(analysis, router), response_in_words(error->response));
    verdict->is_pending = error->response == RESPONSE_UNREACHABLE && !why_has_waited(analysis->facts);
    return verdict_advise(verdict, "Look at %s's route to %s, and at its filters.",
                          IN_SHORT(analysis, router), ip_text(&error->about).text);
}
