/*
 * A customer's router with two PEs chooses a link by the flow, and all answers to pings are one flow. So the
 * probes to a host try only one of the links that it sends by. Each of the others is tried by pinging the
 * router itself from that link's PE, and the way on from there by handing that PE packets for the other host.
 */
#include "loss.h"
#include "stretch.h"

/* The router has had time to answer ARP or ND, and a few pings. */
#define ANSWER_TIME SECOND
/* A session that a lossy link has brought down is back within this time. */
#define FLAP_TIME (15 * SECOND)

/* The host's answers come in well, so probes to it by this link show a fault only on their way out. */
static bool fails_outward(struct round *round, const struct stretch *host, const struct stretch *link)
{
    struct stream_plan plan;
    stream_plan_new(&plan, COUNTED, &host->packet, STREAM_FLOWS);
    plan.packet.path_number = 0;
    plan.packet.sid = link->packet.sid;
    plan.packet.stops_at_first_pe = true;
    const struct probe_stream *large = echoes_as_large_as_told(round, &plan.packet, customers_size(round), 2);
    return measure_loss(round, &plan).kind != LOSS_NONE || !large || stream_silent_flows(large, false);
}

static int route_length_to_other_host(const struct round *round, const struct stretch *host,
                                      const struct ip_addr *pe)
{
    const struct pe *other = pe_among(host->is_near ? &round->far_pes : &round->near_pes, pe);
    const json_t *answer = SAME(pe, &round->self) ? (host->is_near ? round->about_far : round->about_near)
                           : other                ? other->answer
                                                  : NULL;
    return ROUTE_OF(answer) ? field_get_prefix(ROUTE_OF(answer), "prefix").length : -1;
}

/* As for a host in an EVI, whose own PE has no host route to it. The router follows the longer one. */
static bool other_link_has_longer_route(const struct round *round, const struct stretch *host,
                                        const struct stretch *link)
{
    struct pe links[NEAR_PES_MAX];
    int length = route_length_to_other_host(round, host, &link->pe);
    for (size_t i = router_links(round, host, links); length >= 0 && i--;)
        if (route_length_to_other_host(round, host, &links[i].address) > length)
            return true;
    return false;
}

/* The link has a fault, and the probes on the customer's known way have passed. */
static bool may_spare_these_packets(struct round *round, const struct stretch *host,
                                    const struct stretch *link)
{
    return round->hangs_on_a_choice &&
           (field_has(link->site, "unsent") || other_link_has_longer_route(round, host, link) ||
            (!is_on_way_to(round, host->is_near, &link->pe) && fails_outward(round, host, link)));
}

static bool judge_link(struct round *round, const struct stretch *host, const struct pe *pe)
{
    struct stretch link;
    struct stream_plan plan;
    const struct probe_stream *first =
        link_stretch(round, host, pe, &link) ? stretch_first_echoes(round, &link) : NULL;
    if (first ? !first->answered && round->why->streams.now - first->started < ANSWER_TIME
              : round->why->queries.is_waiting) {
        round->is_pending = true;
        return false;
    }
    if (!first || !first->answered) {
        round_doubt(round, "Let the customer's router answer pings from its PE, and ask again.",
                    "%s answers by one PE. What it sends by %s could not be tried: %s answers no ping there.",
                    host->host.text, IN_FULL_AT(round, &link.pe), link.host.text);
        return false;
    }
    if (round->far.address.family == FAMILY_IP6 && field_get_number(link.site, "link_mtu") < IP6_MIN_MTU) {
        round_doubt(round, "Raise the MTU of that port.",
                    "Port %s of %s, a link to the router of %s, takes only %lld octets. IPv6 needs %d, so "
                    "large packets "
                    "that go by it are lost.",
                    field_get_text(link.site, "port"), IN_FULL_AT(round, &link.pe), host->host.text,
                    field_get_number(link.site, "link_mtu"), IP6_MIN_MTU);
        return false;
    }
    size_t known = round->findings.count;
    stream_plan_new(&plan, COUNTED, &link.packet, STREAM_FLOWS);
    if (judge_loss(round, &link, &plan, false) && judge_sizes(round, &link))
        return true;
    if (round->findings.count > known && may_spare_these_packets(round, host, &link))
        doubt_findings_off_the_way(round, known, &link);
    return false;
}

/* The router sends by that link only if it has a route by it, so a filter there is a doubt. */
static bool lets_in(struct round *round, const struct stretch *host, const struct pe *pe)
{
    const char *reason = why_port_drops(round, host->is_near, pe);
    if (reason)
        round_doubt(round, "Change that filter, if the packets should pass.",
                    "What %s sends or gets by %s is filtered there: %s.", host->host.text,
                    IN_FULL_AT(round, &pe->address), reason);
    return !reason;
}

/* The near host's packets go to the far host, and the far host's straight back to the near one. */
static bool judge_way_on(struct round *round, const struct stretch *host, const struct pe *pe)
{
    struct customer_packet packet = {.source = round->near.address,
                                     .destination = host->is_near ? round->far.address : round->near.address,
                                     .sid = field_get_address(pe->answer ? pe->answer : pe->lead, "sid").v6};
    struct pe self = {.address = round->self, .answer = round->about_far};
    if (pes_are_one_service(pe, &self) || IS_ZERO(&packet.sid) ||
        (!round->has_near_host && round->why->facts.route.source_is_gateway))
        return true;
    if (!host->is_near) {
        bool is_caught = round_intercept(round, &self, &round->near.address, &round->near.address);
        for (size_t i = 0; i < round->near_pes.count; i++)
            if (pe_has_site(&round->near_pes.items[i]) && pe_claim(&round->near_pes.items[i]) > 0)
                is_caught &= !!round_intercept(round, &round->near_pes.items[i], &round->near.address,
                                               &round->near.address);
        if (!is_caught && round->why->queries.is_waiting)
            return false;
    }
    return judge_way_from(round, &packet, host, &pe->address);
}

static bool is_steady(struct round *round, const struct stretch *host, const struct pe *pe)
{
    const json_t *had = FIRST_OF(pe->answer, "had");
    if (!pe->answer && field_get_age(pe->lead, "ago") < LATELY && field_get_number(pe->lead, "as") &&
        field_get_number(pe->lead, "as") == field_get_number(host->site, "as")) {
        round_doubt(
            round, "See that the customer's router has no routes from that PE any more.",
            "%s answers, but its router's other PE %s has gone, and does not answer. If it still sends "
            "by that one, those packets are lost.",
            host->host.text, IN_FULL_AT(round, &pe->address));
        return false;
    }
    if (pe_has_site(pe) || pe_is_weakly_tied(pe) || !field_get_number(had, "as") ||
        field_get_number(had, "as") != field_get_number(host->site, "as") ||
        field_get_age(had, "ago") > FLAP_TIME + round->now || !field_get_flag(pe->answer, "has_idle_link"))
        return true;
    round_doubt(round, "Look at that link's errors and at `show log` there, and ask again in a minute.",
                "%s answers, but its router's session with %s has just gone down on a link that is up. If "
                "that link loses packets, the session may come and go.",
                host->host.text, IN_FULL_AT(round, &pe->address));
    return false;
}

/* Probes go by a PE that answers, and by one that this node's route leads to. */
static bool were_all_tried(struct round *round, const struct stretch *host, const struct pes *pes)
{
    EACH_IN(item, host->site, "routers_pes")
    {
        struct ip_addr address = address_in(item);
        const struct pe *pe = pe_among(pes, &address);
        if (!pe || pe->answer || pe->is_used)
            continue;
        round_doubt(
            round, "Enable [validation] there, or look at why this node cannot reach it.",
            "The router before %s has a link to %s too, which does not answer. What it sends by that one "
            "was not tried.",
            host->host.text, IN_FULL_AT(round, &address));
        return false;
    }
    return true;
}

/* A default route may take the probes to another PE, and that one's longer route to the host's own port. */
static bool lets_in_elsewhere(struct round *round, const struct stretch *host, const struct pes *pes)
{
    int length = field_get_prefix(host->site, "prefix").length;
    for (const struct pe *pe = pes->items; !round->is_bridged && pe < pes->items + pes->count; pe++)
        if (pe_has_site(pe) && !pe_is_weakly_tied(pe) && pe_claim(pe) > length && !lets_in(round, host, pe))
            return false;
    return true;
}

bool judge_customer_links(struct round *round, const struct stretch *host)
{
    const struct pes *others = host->is_near ? &round->near_pes : &round->far_pes;
    const struct pe self = {.address = round->self,
                            .answer = host->is_near ? round->about_near : round->about_far};
    struct pe links[NEAR_PES_MAX];
    size_t count = router_links(round, host, links), of_hosts = round->findings.count;
    bool are_sound = were_all_tried(round, host, others) && lets_in_elsewhere(round, host, others);
    for (size_t i = 0; count && i <= others->count; i++)
        are_sound &= is_steady(round, host, i ? &others->items[i - 1] : &self);
    for (size_t i = 0; count > 1 && i < count; i++)
        are_sound &= judge_link(round, host, &links[i]) && lets_in(round, host, &links[i]) &&
                     judge_way_on(round, host, &links[i]);
    /* One that answers no query may be the router's other PE too. */
    const struct why_route *route = &round->why->facts.route;
    for (const struct pe *pe = others->items; pe < others->items + others->count; pe++)
        if (!host->is_near && !route->is_bridged && !route->is_global && route->path_count > 1 &&
            pe->is_used && !pe->answer)
            are_sound = are_sound && judge_way_on(round, host, pe);
    /* The host's answers took the bad link whichever PE the probes went by, so each PE got the blame. */
    if (round->findings.count > of_hosts)
        round_drop_findings_like(round, of_hosts);
    return are_sound;
}
