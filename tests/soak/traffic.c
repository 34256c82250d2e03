/*
 * The hosts' packets, and the checks on them. Each is an echo request with a stamp that says which VPN it is
 * from, so the stamp shows in the answer too, and in any error that quotes it.
 */
#include "soak.h"
#include "srv6d/packet/icmp.h"

#define CHATTER_TIME (10 * SECOND)
#define CHATTER_PAUSE (20 * MILLISECOND)
/* There and back on the longest path, with neighbors to be resolved. */
#define ANSWER_TIME (1500 * MILLISECOND)
#define STAMP_MARK "srv6soak"

struct stamp {
    char mark[sizeof(STAMP_MARK) - 1];
    be32 serial; /* zero in chatter */
    uint8_t vpn, host;
};

/* Where a packet starts: at one leg, or at all that a single-active segment has in one part of the network.
 */
struct source {
    const struct plan_host *host;
    unsigned legs; /* a bit for each */
    unsigned part;
};

static bool carries(const struct plan_host *host, const struct wire *wire, struct bytes frame)
{
    const struct ethernet *header = (const void *)frame.data;
    bool is_on_wire = host->ce_lan == wire;
    PLAN_EACH(leg, host->legs, host->leg_count)
        is_on_wire |= leg->wire == wire;
    return is_on_wire &&
           (!host->vlan || host->ce ||
            (get16(&header->type) == ETHER_VLAN && (get16(header + 1) & VLAN_ID_MASK) == host->vlan));
}

static bool is_request(const struct stamp *stamp)
{
    uint8_t type = ((const uint8_t *)stamp)[-(int)offsetof(struct icmp, rest)];
    return type == ICMP4_ECHO || type == ICMP6_ECHO;
}

void traffic_watch_frame(struct network *network, const struct sim_end *from, struct bytes frame)
{
    const struct plan *plan = network->soak->plan;
    const struct stamp *stamp = memmem(frame.data, frame.length, STAMP_MARK, sizeof(stamp->mark));
    if (!stamp || from != from->link->ends || (const uint8_t *)(stamp + 1) > frame.data + frame.length)
        return;
    const struct wire *wire = plan->wires;
    while (wire < plan->wires + plan->wire_count && network_link(network, wire) != from->link)
        wire++;
    if (wire < plan->wires + plan->core_wire_count)
        return;
    const struct plan_host *host = plan->hosts;
    while (host < plan->hosts + plan->host_count && !carries(host, wire, frame))
        host++;
    network->soak->totals->deliveries++;
    if (host == plan->hosts + plan->host_count || !(network->soak->reach[stamp->vpn] >> host_vpn(host) & 1)) {
        record_line(network->soak, "ctl %s show routes", from->node);
        network_fail(network, "a packet of site%u has left its VPN, by %s:%s", stamp->host, from->node,
                     from->device);
    }
    if (get32(&stamp->serial) == network->sightings.serial && is_request(stamp) && !wire->ends[1].router &&
        (!host->place || host->place->wire == wire))
        network->sightings.requests[host->index]++;
}

void traffic_watch_delivery(void *context, const struct sim_site *site, struct bytes packet)
{
    struct network *network = context;
    const struct plan *plan = network->soak->plan;
    const struct stamp *stamp = memmem(packet.data, packet.length, STAMP_MARK, sizeof(stamp->mark));
    if (!stamp || is_request(stamp) || get32(&stamp->serial) != network->sightings.serial)
        return;
    PLAN_EACH(host, plan->hosts, plan->host_count) {
        bool is_here = false;
        PLAN_EACH(leg, host->legs, host->leg_count)
            is_here |= network_site(network, host, leg) == site;
        network->sightings.answers[host->index] += is_here;
    }
}

/* Without `to`, it is a broadcast. */
static void ping(const struct plan_host *host, const struct sim_site *from, const struct sim_site *to,
                 unsigned family, uint32_t serial)
{
    static const struct mac_addr everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    struct stamp stamp = {.vpn = (uint8_t)host_vpn(host), .host = (uint8_t)host->index};
    struct ip_fields fields = {.source = *sim_site_address(from, family),
                               .destination = {.bytes = {255, 255, 255, 255}, .family = FAMILY_IP4}};
    memcpy(stamp.mark, STAMP_MARK, sizeof(stamp.mark));
    put32(&stamp.serial, serial);
    if (to)
        fields.destination = *sim_site_address(to, family);
    const struct mac_addr *mac = !to ? &everyone : from->is_bridged && to->is_bridged ? &to->mac : NULL;
    sim_stand_in_ping(from, mac, fields, (struct bytes){(const uint8_t *)&stamp, sizeof(stamp)});
}

static const struct sim_site *any_site(struct network *network, const struct plan_host *host)
{
    return network_site(network, host,
                        host->place ? host->place : &host->legs[draw(&network->random, host->leg_count)]);
}

static void chat(void *context)
{
    struct network *network = context;
    const struct plan *plan = network->soak->plan;
    uint64_t *random = &network->random;
    size_t place = draw(random, plan->host_count);
    /* The hosts of a VPN are next to each other at first. */
    size_t far =
        chance(random, 70) ? place + plan->host_count - 3 + draw(random, 7) : draw(random, plan->host_count);
    const struct plan_host *host = &plan->hosts[place];
    const struct sim_site *from = any_site(network, host),
                          *to = any_site(network, &plan->hosts[far % plan->host_count]);
    if (from && from->is_bridged && chance(random, 30))
        ping(host, from, NULL, FAMILY_IP4, 0);
    else if (from && to)
        ping(host, from, to, chance(random, 50) ? FAMILY_IP4 : FAMILY_IP6, 0);
    if (network->sim->now < network->chatter_until)
        timer_set(&network->chatter, network->sim->now + CHATTER_PAUSE);
}

void traffic_chatter(struct network *network)
{
    if (!timer_is_set(&network->chatter))
        network->chatter = timer_new(&network->sim->timers, chat, network);
    network->chatter_until = network->sim->now + CHATTER_TIME;
    timer_soon(&network->chatter);
}

/* The part of the network that a leg joins its host to, or zero. A PE with no session stays out of its
 * segments. */
static unsigned part_of(const struct plan *plan, const struct parts *parts, const struct plan_host *host,
                        const struct leg *leg)
{
    size_t router = (size_t)(leg->service->router - plan->routers);
    return leg_works(host, leg) && !(host_has_segment(host) && parts->is_alone[router]) ? parts->of[router]
                                                                                        : 0;
}

static unsigned legs_in(const struct plan *plan, const struct parts *parts, const struct plan_host *host,
                        unsigned part)
{
    unsigned legs = 0;
    for (size_t i = 0; i < host->leg_count; i++)
        legs |= (unsigned)(part_of(plan, parts, host, &host->legs[i]) == part) << i;
    return legs;
}

static const struct sightings *send_from(struct network *network, const struct source *source,
                                         const struct sim_site *to, unsigned family)
{
    const struct plan_host *host = source->host;
    struct sightings *seen = &network->sightings;
    *seen = (struct sightings){.serial = seen->serial + 1};
    for (size_t i = 0; i < host->leg_count; i++)
        if (source->legs >> i & 1)
            ping(host, network_site(network, host, &host->legs[i]), to, family, seen->serial);
    for (nanos end = network->sim->now + (to ? ANSWER_TIME : ANSWER_TIME / 4);
         !seen->answers[host->index] && sim_step(network->sim, end);)
        continue;
    return seen;
}

static const struct leg *first_leg(const struct plan_host *host, unsigned legs)
{
    return &host->legs[__builtin_ctz(legs)];
}

static void check_pair(struct network *network, const struct source *source, const struct plan_host *far,
                       const struct leg *far_leg, unsigned family)
{
    const struct plan_host *host = source->host;
    const struct sightings *seen = send_from(network, source, network_site(network, far, far_leg), family);
    const char *pe = first_leg(host, source->legs)->service->router->name;
    network->soak->totals->pairs++;
    if (seen->requests[far->index] == 1 && seen->answers[host->index] == 1)
        return;
    record_line(network->soak, "ctl %s show bgp routes", pe);
    record_line(network->soak, "ctl %s show bgp routes", far_leg->service->router->name);
    network_fail(network,
                 "of one IPv%u ping from %s:site%u to %s:site%u, %u requests and %u answers have arrived",
                 family, pe, host->index, far_leg->service->router->name, far->index,
                 seen->requests[far->index], seen->answers[host->index]);
}

static void check_broadcast(struct network *network, const struct parts *parts, const struct source *source)
{
    const struct plan *plan = network->soak->plan;
    const struct plan_host *host = source->host;
    const struct sightings *seen = send_from(network, source, NULL, FAMILY_IP4);
    const char *pe = first_leg(host, source->legs)->service->router->name;
    network->soak->totals->broadcasts++;
    PLAN_EACH(far, plan->hosts, plan->host_count) {
        unsigned due = far != host && host_vpn(far) == host_vpn(host) && host_kind(far) == host_kind(host) &&
                       legs_in(plan, parts, far, source->part);
        if (seen->requests[far->index] == due)
            continue;
        record_line(network->soak, "ctl %s show evis", pe);
        PLAN_EACH(leg, far->legs, far->leg_count)
            if (leg->service->router->is_on)
                record_line(network->soak, "ctl %s show segments", leg->service->router->name);
        network_fail(network, "a broadcast from %s:site%u has reached site%u %u times, and not %u", pe,
                     host->index, far->index, seen->requests[far->index], due);
    }
}

/* A CE on two parts of a split network is offered an EVI's subnet by both, and cannot know where a host is.
 */
static bool may_guess_wrong(const struct plan *plan, const struct parts *parts, const struct plan_host *host,
                            const struct plan_host *far)
{
    if (!host->ce || host->leg_count < 2 || host_kind(far) != SERVICE_EVI)
        return false;
    unsigned one = part_of(plan, parts, host, &host->legs[0]),
             other = part_of(plan, parts, host, &host->legs[1]);
    return one && other && one != other;
}

static void check_source(struct network *network, const struct parts *parts, const struct source *source)
{
    const struct plan *plan = network->soak->plan;
    if (host_kind(source->host) != SERVICE_VRF)
        check_broadcast(network, parts, source);
    PLAN_EACH(far, plan->hosts, plan->host_count) {
        unsigned legs = legs_in(plan, parts, far, source->part);
        if (far == source->host || host_vpn(far) != host_vpn(source->host) || !legs ||
            may_guess_wrong(plan, parts, source->host, far) ||
            may_guess_wrong(plan, parts, far, source->host))
            continue;
        check_pair(network, source, far, first_leg(far, legs), FAMILY_IP4);
        check_pair(network, source, far, first_leg(far, legs), FAMILY_IP6);
    }
}

void traffic_check(struct network *network)
{
    const struct plan *plan = network->soak->plan;
    struct parts parts = plan_parts(plan);
    /* Nobody can know of a move before the host has spoken. */
    PLAN_EACH(host, plan->hosts, plan->host_count)
        if (host->place && leg_works(host, host->place))
            sim_stand_in_announce(network_site(network, host, host->place));
    sim_wait(network->sim, SECOND);
    PLAN_EACH(host, plan->hosts, plan->host_count)
        for (size_t i = 0; i < host->leg_count; i++) {
            struct source source = {host, 1U << i, part_of(plan, &parts, host, &host->legs[i])};
            if (source.part && host_has_segment(host) && host->is_single_active)
                source.legs = legs_in(plan, &parts, host, source.part);
            if (source.part && first_leg(host, source.legs) == &host->legs[i])
                check_source(network, &parts, &source);
        }
}

void traffic_renew_macs(struct network *network)
{
    const struct plan *plan = network->soak->plan;
    bool has_kept_macs = false;
    /* A PE that has lost its link to a segment keeps the MACs there until they age, as does one that a host
     * has left unseen. */
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count)
            has_kept_macs |= host_kind(host) == SERVICE_EVI && host->leg_count > 1 && !leg_works(host, leg);
    if (has_kept_macs && !network->is_fresh)
        sim_wait(network->sim, MAC_AGING * SECOND * 3 / 2);
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count)
            if (host_kind(host) == SERVICE_EVI && leg_works(host, leg))
                sim_stand_in_announce(network_site(network, host, leg));
    sim_wait(network->sim, 2 * SECOND);
}
