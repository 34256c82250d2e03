/* Judges large packets: they pass, or the customer is told, or a link drops them in silence. */
#include "hearing.h"

static bool too_big_at(const struct hearing *hearing, const struct ip_addr *router, unsigned mtu,
                       const char *how)
{
    struct verdict *verdict = hearing->verdict;
    bool is_bridged = hearing->facts->route.is_bridged;
    verdict->mtu = mtu;
    if (mtu)
        verdict_add(verdict, EVIDENCE_OK, "packets of up to %u octets pass", mtu);
    verdict_add(verdict, EVIDENCE_LOST, "packets of %u octets, %u in the core: %s %s", hearing->way->size,
                hearing->way->size + hearing->route->overhead, IN_SHORT(hearing, router), how);
    verdict_fault(verdict, CAUSE_CORE_MTU, router,
                  "%s to %s lose their packets of %u octets after %s, and the customer is not told.",
                  hearing_flows(hearing), hearing->target, hearing->way->size, IN_FULL(hearing, router));
    return verdict_advise(verdict, "Give the link after %s an MTU of %u at both ends%s.",
                          IN_SHORT(hearing, router), hearing->way->size + hearing->route->overhead,
                          is_bridged ? ": layer 2 has no way to tell the sender"
                                     : ", or let Packet Too Big reach the customer");
}

/* The error is about a probe in the core. This node's own leaves out a header that it has not pushed. */
static bool judge_unheard_error(const struct hearing *hearing, const struct probe_result *error)
{
    unsigned overhead = hearing->route->overhead;
    return too_big_at(hearing, &error->from, error->mtu > overhead ? error->mtu - overhead : 0,
                      hearing->facts->route.is_bridged
                          ? "says that they are too big"
                          : "says that they are too big, and that never reaches the VRF");
}

/* The first hop that answers small probes and no large one. The link before it is the narrow one. */
static bool judge_narrow_link(const struct hearing *hearing)
{
    const struct narrow_search *narrow = &hearing->way->narrow;
    if (!narrow->flow || narrow->flows[narrow->flow - 1].heard ||
        narrow->flows[narrow->flow - 1].controls < WHY_CONTROLS)
        return false;
    unsigned passed = WHY_HOPS_MAX;
    while (passed && !narrow->hops[passed - 1].heard)
        passed--;
    bool is_measured = narrow->fits && narrow->next.controls >= WHY_CONTROLS;
    if (passed == WHY_HOPS_MAX || (!is_measured && hearing->now < WHY_LAST_CALL))
        return false;
    const struct ip_addr *router = passed ? &narrow->hops[passed - 1].from : &hearing->facts->route.node;
    if (narrow->hops[passed].controls >= WHY_CONTROLS)
        return too_big_at(hearing, router, is_measured ? narrow->fits : 0,
                          "is the last to get them, and reports no error");
    if (hearing->now < WHY_LAST_CALL)
        return false;
    hearing->verdict->mtu = is_measured ? narrow->fits : 0;
    verdict_unknown(hearing->verdict,
                    "Packets of %u octets to %s are lost in the core, and the customer is not told.",
                    hearing->way->size, hearing->target);
    return verdict_advise(hearing->verdict,
                          "The router after %s sends no errors. Look at that, and at the MTUs of its links.",
                          IN_SHORT(hearing, router));
}

static bool passes(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    const struct why_route *asked = &hearing->facts->route;
    if (!way->told.heard) {
        verdict_add(hearing->verdict, EVIDENCE_OK, "packets of %u octets pass", way->size);
        return verdict_ok(hearing->verdict, "%s is reachable.", hearing->target);
    }
    hearing->verdict->mtu = way->size;
    if (asked->is_mute && SAME(&way->told.from, &asked->node)) {
        verdict_fault(hearing->verdict, CAUSE_CORE_MTU, &asked->node,
                      "Packets of more than %u octets to %s are dropped here, and the customer is not told.",
                      way->size, hearing->target);
        return verdict_advise(hearing->verdict, "Raise `rate` in [icmp] from 0, or the MTU of the core.");
    }
    verdict_add(hearing->verdict, EVIDENCE_OK, "packets of %u octets pass, and for larger ones %s says so",
                way->size, IN_SHORT(hearing, &way->told.from));
    return verdict_ok(hearing->verdict, "%s is reachable, with an MTU of %u that the customer is told.",
                      hearing->target, way->size);
}

bool judge_size(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    struct verdict *verdict = hearing->verdict;
    struct tally large = tally_results(way->large, WHY_HOST_FLOWS, hearing->now);
    struct tally in_core = tally_results(way->narrow.flows, WHY_HOST_FLOWS, hearing->now);
    if (tally_is_whole(large))
        return passes(hearing);
    verdict->share = tally_lost_share(large);
    nanos since = large.last_answer > way->large[0].first_sent ? large.last_answer : way->large[0].first_sent;
    bool has_lasted = large.fewest_tries >= TRIES_TO_BLAME && hearing->now >= since + WHY_QUIET;
    const struct probe_result *error = hearing->facts->route.is_bridged && large.error ? large.error
                                       : has_lasted                                    ? in_core.error
                                                                                       : NULL;
    if (error && error->heard == HEARD_TOO_BIG && result_is_firm_error(error, hearing->now) &&
        large.fewest_tries >= TRIES_TO_COUNT)
        return judge_unheard_error(hearing, error);
    if (large.fewest_tries >= TRIES_TO_BLAME && hearing->now >= since + SECOND && judge_narrow_link(hearing))
        return true;
    if (!has_lasted && large.answered && !way->narrow.flow) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "packets of %u octets on %u of %u flows: the answers come slowly, as under a rate limit",
                    way->size, large.count - large.answered, large.count);
        verdict->is_pending = true;
        return verdict_ok(verdict, "%s is reachable.", hearing->target);
    }
    if (tally_is_whole(in_core))
        verdict_add(verdict, EVIDENCE_OK, "packets of %u octets cross the core to %s", way->size,
                    hearing->far_name);
    verdict_unknown(verdict, "Small packets reach %s, and those of %u octets get no answer.", hearing->target,
                    way->size);
    verdict->is_pending = !has_lasted || (hearing->route->kind == WAY_TUNNEL && !tally_is_whole(in_core));
    return verdict_advise(verdict,
                          "Look at the MTU of the host's link, and run `why` at %s for the way back. The "
                          "host may also ignore large pings.",
                          hearing->far_name);
}
