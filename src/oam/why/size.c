/* Analyzes large packets: they pass, or the customer is told, or a link drops them in silence. */
#include "analysis_steps.h"

static bool too_big_at(const struct analysis *analysis, const struct ip_addr *router, unsigned mtu,
                       const char *how)
{
    struct verdict *verdict = analysis->verdict;
    bool is_bridged = analysis->facts->route.is_bridged;
    verdict->mtu = mtu;
    if (mtu)
        verdict_add(verdict, EVIDENCE_OK, "packets of up to %u octets pass", mtu);
    verdict_add(verdict, EVIDENCE_LOST, "packets of %u octets, %u in the core: %s %s", analysis->path->size,
                analysis->path->size + analysis->route->overhead, IN_SHORT(analysis, router), how);
    verdict_fault(verdict, CAUSE_CORE_MTU, router,
                  "%s to %s lose their packets of %u octets after %s, and the customer is not told.",
                  analysis_flows(analysis), analysis->target, analysis->path->size,
                  IN_FULL(analysis, router));
    return verdict_advise(verdict, "Give the link after %s an MTU of %u at both ends%s.",
                          IN_SHORT(analysis, router), analysis->path->size + analysis->route->overhead,
                          is_bridged ? ": layer 2 has no way to tell the sender"
                                     : ", or let Packet Too Big reach the customer");
}

/* The error is about a probe in the core. This node's own leaves out a header that it has not pushed. */
static bool analyze_undelivered_error(const struct analysis *analysis, const struct probe_result *error)
{
    unsigned overhead = analysis->route->overhead;
    return too_big_at(analysis, &error->from, error->mtu > overhead ? error->mtu - overhead : 0,
                      analysis->facts->route.is_bridged
                          ? "says that they are too big"
                          : "says that they are too big, and that never reaches the VRF");
}

/* The first hop that answers small probes and no large one. The link before it is the narrow one. */
static bool analyze_narrow_link(const struct analysis *analysis)
{
    const struct narrow_search *narrow = &analysis->path->narrow;
    if (!narrow->flow || narrow->flows[narrow->flow - 1].response ||
        narrow->flows[narrow->flow - 1].controls < WHY_CONTROLS)
        return false;
    unsigned passed = WHY_HOPS_MAX;
    while (passed && !narrow->hops[passed - 1].response)
        passed--;
    bool is_measured = narrow->fits && narrow->next.controls >= WHY_CONTROLS;
    if (passed == WHY_HOPS_MAX || (!is_measured && analysis->now < WHY_SETTLE_DEADLINE))
        return false;
    const struct ip_addr *router = passed ? &narrow->hops[passed - 1].from : &analysis->facts->route.node;
    if (narrow->hops[passed].controls >= WHY_CONTROLS)
        return too_big_at(analysis, router, is_measured ? narrow->fits : 0,
                          "is the last to get them, and reports no error");
    if (analysis->now < WHY_SETTLE_DEADLINE)
        return false;
    analysis->verdict->mtu = is_measured ? narrow->fits : 0;
    verdict_unknown(analysis->verdict,
                    "Packets of %u octets to %s are lost in the core, and the customer is not told.",
                    analysis->path->size, analysis->target);
    return verdict_advise(analysis->verdict,
                          "The router after %s sends no errors. Look at that, and at the MTUs of its links.",
                          IN_SHORT(analysis, router));
}

static bool passes(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    const struct why_route *asked = &analysis->facts->route;
    if (!path->told.response) {
        verdict_add(analysis->verdict, EVIDENCE_OK, "packets of %u octets pass", path->size);
        return verdict_ok(analysis->verdict, "%s is reachable.", analysis->target);
    }
    analysis->verdict->mtu = path->size;
    if (asked->is_mute && SAME(&path->told.from, &asked->node)) {
        verdict_fault(analysis->verdict, CAUSE_CORE_MTU, &asked->node,
                      "Packets of more than %u octets to %s are dropped here, and the customer is not told.",
                      path->size, analysis->target);
        return verdict_advise(analysis->verdict, "Raise `rate` in [icmp] from 0, or the MTU of the core.");
    }
    verdict_add(analysis->verdict, EVIDENCE_OK, "packets of %u octets pass, and for larger ones %s says so",
                path->size, IN_SHORT(analysis, &path->told.from));
    return verdict_ok(analysis->verdict, "%s is reachable, with an MTU of %u that the customer is told.",
                      analysis->target, path->size);
}

bool analyze_size(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    struct verdict *verdict = analysis->verdict;
    struct tally large = tally_results(path->large, WHY_HOST_FLOWS, analysis->now);
    struct tally in_core = tally_results(path->narrow.flows, WHY_HOST_FLOWS, analysis->now);
    if (tally_is_whole(large))
        return passes(analysis);
    verdict->share = tally_lost_share(large);
    nanos since =
        large.last_answer > path->large[0].first_sent ? large.last_answer : path->large[0].first_sent;
    bool has_lasted = large.fewest_tries >= TRIES_TO_BLAME && analysis->now >= since + WHY_QUIET;
    const struct probe_result *error = analysis->facts->route.is_bridged && large.error ? large.error
                                       : has_lasted                                     ? in_core.error
                                                                                        : NULL;
    if (error && error->response == RESPONSE_TOO_BIG && result_is_firm_error(error, analysis->now) &&
        large.fewest_tries >= TRIES_TO_COUNT)
        return analyze_undelivered_error(analysis, error);
    if (large.fewest_tries >= TRIES_TO_BLAME && analysis->now >= since + SECOND &&
        analyze_narrow_link(analysis))
        return true;
    if (!has_lasted && large.answered && !path->narrow.flow) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "packets of %u octets on %u of %u flows: the answers come slowly, as under a rate limit",
                    path->size, large.count - large.answered, large.count);
        verdict->is_pending = true;
        return verdict_ok(verdict, "%s is reachable.", analysis->target);
    }
    if (tally_is_whole(in_core))
        verdict_add(verdict, EVIDENCE_OK, "packets of %u octets cross the core to %s", path->size,
                    analysis->far_name);
    verdict_unknown(verdict, "Small packets reach %s, and those of %u octets get no answer.",
                    analysis->target, path->size);
    verdict->is_pending =
        !has_lasted || (analysis->route->kind == WHY_PATH_TUNNEL && !tally_is_whole(in_core));
    return verdict_advise(verdict,
                          "Look at the MTU of the host's link, and of the links back from %s. The "
                          "host may also ignore large pings.",
                          analysis->far_name);
}
