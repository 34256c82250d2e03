/* Judges the core by what its routers say: their errors, and their answers to lookups. */
#include "hearing.h"
#include "paths.h"

static bool lacks_sid(const struct hearing *hearing, const struct ip_addr *pe)
{
    struct verdict *verdict = hearing->verdict;
    verdict_fault(verdict, CAUSE_NO_SUCH_SID, pe, "%s to %s are lost at %s, which has no SID %s.",
                  hearing_flows(hearing), hearing->target, IN_FULL(hearing, pe), hearing->sid);
    return verdict_advise(verdict, "Compare the SID in this route with `show sids` at %s.",
                          IN_SHORT(hearing, pe));
}

bool judge_missing_sid(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    if (hearing_sid_answered(hearing) || hearing->route->kind != WAY_TUNNEL)
        return false;
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count;
         router++) {
        if (!router->has_answer || router->answer.sid != LOOKUP_SID_MISSING)
            continue;
        struct ip_addr pe = ip_from6(&router->answer.node);
        verdict_add(hearing->verdict, EVIDENCE_WRONG,
                    "%s says that the locator is its own, and that it has no such SID",
                    IN_SHORT(hearing, &pe));
        return lacks_sid(hearing, &pe);
    }
    return false;
}

/* A limit on errors can make a trace seem longer, but never shorter. */
static bool is_the_only_ending(const struct way_facts *way, const struct ip_addr *router)
{
    bool is_as_far_as_pe = false;
    EACH_FLOW(flow, way)
    {
        const struct probe_result *ending = flow_ending(flow);
        if (ending && (!SAME(&ending->from, router) || ending < &flow->hops[way->pe_hop_limit - 1]))
            return false;
        is_as_far_as_pe |= ending == &flow->hops[way->pe_hop_limit - 1];
    }
    return is_as_far_as_pe;
}

/* A PE that lacks a SID says "no route", as a router on the way would. These signs tell the two apart. */
static bool is_from_far_pe(const struct hearing *hearing, const struct probe_result *error)
{
    const struct way_facts *way = hearing->way;
    if (hearing_sid_answered(hearing) || !SAME(&error->about, &hearing->route->sid))
        return false;
    if (SAME(&error->from, &hearing->route->pe))
        return true;
    if (way_ends_at_stranger(hearing->route, way) && is_the_only_ending(way, &error->from)) {
        verdict_add(hearing->verdict, EVIDENCE_OK, "%s is as many hops away as %s",
                    ip_text(&error->from).text, hearing->far_in_full);
        return true;
    }
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count;
         router++) {
        if (router->is_landmark && result_is_reply(&router->echo) &&
            router->echo.hop_limit == error->hop_limit) {
            verdict_add(hearing->verdict, EVIDENCE_OK,
                        "%s, in the same locator, answers from the same distance",
                        ip_text(&router->address).text);
            return true;
        }
    }
    return false;
}

/* The far PE took its own CSID out, found no function, and routed the rest. The trace shows where. */
static bool judge_stray_function(const struct hearing *hearing, const struct probe_result *error)
{
    struct ip_addr function = ip_from6(&hearing->route->function);
    if (IS_ZERO(&function.v6) || !SAME(&error->about, &function) || hearing_sid_answered(hearing))
        return false;
    EACH_FLOW(flow, hearing->way)
    {
        const struct probe_result *ending = flow_ending(flow);
        for (const struct probe_result *hop = flow->hops + 1; hop < flow->hops + WHY_HOPS_MAX; hop++)
            if (hop[-1].heard == HEARD_EXPIRED && SAME(&hop[-1].about, &hearing->route->sid) &&
                (hop->heard == HEARD_EXPIRED || hop == ending) && SAME(&hop->about, &function))
                return lacks_sid(hearing, &hop[-1].from);
    }
    return verdict_pending(hearing->verdict, "The far PE is reached, and seems to have no SID %s.",
                           hearing->sid);
}

static bool no_core_route(const struct hearing *hearing, const struct ip_addr *router,
                          const struct ip_addr *about)
{
    verdict_fault(hearing->verdict, CAUSE_CORE_NO_ROUTE, router,
                  "%s to %s are lost at %s, which has no route to %s.", hearing_flows(hearing),
                  hearing->target, IN_FULL(hearing, router), ip_text(about).text);
    return verdict_advise(hearing->verdict, "Give %s a route to %s, or find out why it does not learn one.",
                          IN_SHORT(hearing, router), ip_text(about).text);
}

bool judge_dead_end(const struct hearing *hearing, const struct ip_addr *router, const struct ip_addr *about,
                    const struct lookup_route *route)
{
    struct verdict *verdict = hearing->verdict;
    struct router_text name = why_router_in_short(hearing->facts, router);
    const char *flows = hearing_flows(hearing);
    struct ip_prefix prefix =
        prefix_of(about, route->prefix_length < family_bits(about->family) ? route->prefix_length
                                                                           : family_bits(about->family));
    if (route->result == LOOKUP_NO_ROUTE || route->result == LOOKUP_REJECT)
        return no_core_route(hearing, router, about);
    if (route->result == LOOKUP_BLACKHOLE) {
        verdict_fault(verdict, CAUSE_CORE_LOSS, router,
                      "%s to %s are lost at %s, whose route to %s is a blackhole.", flows, hearing->target,
                      IN_FULL(hearing, router), prefix_text(&prefix).text);
        return verdict_advise(verdict, "Replace %s's route to %s.", name.text, prefix_text(&prefix).text);
    }
    if (route->result == LOOKUP_PORT_DOWN) {
        verdict_fault(verdict, CAUSE_PORT_DOWN, router, "%s to %s are lost at %s, whose port %s is down.",
                      flows, hearing->target, IN_FULL(hearing, router), route->port);
        return verdict_advise(verdict, "Look at `show ports` at %s, and at the other end of that link.",
                              name.text);
    }
    if (route->neighbor != LOOKUP_NEIGHBOR_FAILED)
        return false;
    if (SAME(&route->next, &hearing->facts->route.query.to)) {
        verdict_fault(verdict, CAUSE_HOST_DOWN, router, "%s does not answer %s at %s, on port %s.",
                      hearing->target, route->next.family == FAMILY_IP4 ? "ARP" : "neighbor discovery",
                      IN_FULL(hearing, router), route->port);
        return verdict_advise(verdict,
                              "Look at the host: is it on, on that link and VLAN, and is this its address?");
    }
    verdict_fault(verdict, CAUSE_NO_NEIGHBOR, router,
                  "%s to %s are lost at %s, whose next hop %s does not answer on port %s.", flows,
                  hearing->target, IN_FULL(hearing, router), ip_text(&route->next).text, route->port);
    return verdict_advise(verdict,
                          "Check the next hop in %s's route to %s, and the router that should have it.",
                          name.text, prefix_text(&prefix).text);
}

static bool judge_own_drop(const struct hearing *hearing, const struct probe_result *error)
{
    const struct way_route *route = hearing->route;
    struct ip_addr first = route->segment_count ? ip_from6(&route->segments[0]) : route->sid;
    if (error->heard != HEARD_OTHER &&
        judge_dead_end(hearing, &error->from, &first, &hearing->way->first_hop))
        return true;
    verdict_pending(hearing->verdict, "This node drops its own probes to %s.", hearing->sid);
    hearing->verdict->is_pending = !why_has_waited(hearing->facts);
    return verdict_advise(hearing->verdict, "`ping %s` and `explain` say why.", hearing->sid);
}

static bool judge_loop(const struct hearing *hearing, const struct probe_result *error)
{
    verdict_fault(hearing->verdict, CAUSE_CORE_LOOP, &error->from,
                  "%s to %s circle in a routing loop through %s.", hearing_flows(hearing), hearing->target,
                  IN_FULL(hearing, &error->from));
    return verdict_advise(hearing->verdict, "Compare the routes to %s on the routers of that loop.",
                          ip_text(&error->about).text);
}

static bool has_unsettled_witnesses(const struct hearing *hearing, const struct respondent *sender)
{
    const struct way_facts *way = hearing->way;
    for (const struct respondent *router = way->routers; router < way->routers + way->router_count; router++)
        if (router->is_landmark && !respondent_is_settled(router, hearing->now))
            return true;
    if (!hearing_sid_answered(hearing) && way->pe_hop_limit && !way->pe_echo.heard &&
        way->pe_echo.tries < TRIES_TO_COUNT)
        return true;
    return sender && !respondent_is_settled(sender, hearing->now);
}

bool judge_core_error(const struct hearing *hearing, const struct probe_result *error)
{
    struct verdict *verdict = hearing->verdict;
    const struct ip_addr *router = &error->from;
    const struct respondent *sender = way_respondent(hearing->way, router);
    if (SAME(router, &hearing->facts->route.node) && error->heard != HEARD_EXPIRED)
        return judge_own_drop(hearing, error);
    if (has_unsettled_witnesses(hearing, sender))
        return verdict_pending(verdict, "%s to %s draw errors from %s.", hearing_flows(hearing),
                               hearing->target, IN_FULL(hearing, router));
    if (judge_stray_function(hearing, error))
        return true;
    if (error->heard == HEARD_EXPIRED)
        return judge_loop(hearing, error);
    if (sender && sender->has_answer && SAME(&sender->about, &error->about) &&
        judge_dead_end(hearing, router, &error->about, &sender->answer.there))
        return true;
    bool is_unasked = !sender || !sender->has_answer;
    if (error->heard == HEARD_NO_ROUTE && is_unasked && is_from_far_pe(hearing, error))
        return lacks_sid(hearing, router);
    bool customers_hear_it = hearing->host.error && hearing->host.error->heard == error->heard;
    if (error->heard == HEARD_NO_ROUTE || (error->heard == HEARD_PROHIBITED && customers_hear_it)) {
        if (is_unasked)
            verdict_add(verdict, EVIDENCE_UNCHECKED,
                        "%s does not answer validation: a port that is down there draws the same error%s",
                        IN_SHORT(hearing, router),
                        hearing->customers.answered ? "" : ", and so does a missing SID if it is the far PE");
        return no_core_route(hearing, router, &error->about);
    }
    /* The same code has other causes, but those are reported at once. Linux keeps only the newest packets. */
    bool was_held = error->waited >= SECOND / 2 + hearing->facts->slowest ||
                    hearing->customers.first_error >= 2 * SECOND + hearing->facts->slowest;
    if (error->heard == HEARD_UNREACHABLE && was_held && hearing->route->kind == WAY_TUNNEL) {
        verdict_fault(verdict, CAUSE_NO_NEIGHBOR, router,
                      "%s to %s are lost at %s, whose next hop does not answer.", hearing_flows(hearing),
                      hearing->target, IN_FULL(hearing, router));
        return verdict_advise(verdict,
                              "Check the next hop in %s's route to %s, and the router that should have it.",
                              IN_SHORT(hearing, router), ip_text(&error->about).text);
    }
    verdict_unknown(verdict, "Probes to %s end at %s, which reports %s.", hearing->sid,
                    IN_FULL(hearing, router), heard_in_words(error->heard));
    verdict->is_pending = error->heard == HEARD_UNREACHABLE && !why_has_waited(hearing->facts);
    return verdict_advise(verdict, "Look at %s's route to %s, and at its filters.", IN_SHORT(hearing, router),
                          ip_text(&error->about).text);
}
