/*
 * The customers' packets, and whether they arrive. Each host of a pair sends TCP segments of many flows to
 * the other, and sends again those that are missing, at a smaller size if it has been told to. A flow is lost
 * if none of its tries arrives. Random loss is not sampled: a lossy link spares these packets, and then drops
 * all of them for one more pass, which shows exactly the flows that depend on it.
 */
#include "score.h"
#include "srv6d/packet/icmp.h"

/* For the longest path, with neighbors to be resolved. */
#define TRY_TIME (600 * MILLISECOND)
/* Loss from 5% is harm. No short test tells that from a loss between these two. */
#define LOSS_SLIGHT 0.025
#define LOSS_CLEAR 0.095

enum {
    SMALL_SIZE = 100,
    MARK = 0x5c07ed21,
    TCP_FLAG_ACK = 0x10
};

struct effort {
    unsigned full_flows, small_flows, tries;
};

/* A packet ends with this, so it shows at the end of a frame in any tunnel. */
struct stamp {
    uint32_t mark, serial;
};

struct flow {
    const struct pair *pair;
    struct finding *finding;
    unsigned sender, number;
    bool is_small, has_arrived;
    double survival;
    router_set handed_to, sent_on_by;
};

struct measurement {
    VECTOR(struct flow) flows;
    uint32_t first_serial;
    size_t missing;
    bool was_told;                 /* of a smaller MTU, in this try */
    const struct bad_end *blocked; /* or NULL */
};

static struct flow *flow_numbered(const struct world *world, uint32_t serial)
{
    const struct measurement *measurement = world->measurement;
    return measurement && serial - measurement->first_serial < measurement->flows.count
               ? &measurement->flows.items[serial - measurement->first_serial]
               : NULL;
}

static struct flow *flow_stamped(const struct world *world, struct bytes bytes)
{
    struct stamp stamp;
    if (!world->measurement || bytes.length < sizeof(stamp))
        return NULL;
    memcpy(&stamp, bytes.data + bytes.length - sizeof(stamp), sizeof(stamp));
    return stamp.mark == MARK ? flow_numbered(world, stamp.serial) : NULL;
}

/* A link reads its loss after the observer has seen the frame. */
static void watch_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    const struct world *world = context;
    struct flow *flow = flow_stamped(world, frame);
    VECTOR_EACH(bad, &world->bad_ends) {
        if (bad->end != from)
            continue;
        bool is_too_big = bad->hidden_mtu &&
                          frame.length > sizeof(struct ethernet) + sizeof(struct vlan_tag) + bad->hidden_mtu;
        bool is_blocked = flow && world->measurement->blocked == bad;
        bad->end->loss = is_too_big || is_blocked ? SIM_LOSS_SCALE : flow ? 0 : bad->loss;
    }
    if (!flow)
        return;
    const struct plan_host *host = flow->pair->hosts[flow->sender];
    PLAN_EACH(leg, host->legs, host->leg_count) {
        const struct plan_router *pe = leg->service->router;
        if (from->plug.owner == running(world, pe))
            flow->sent_on_by |= just(pe) & flow->handed_to;
        else if (from == &world->sim->links.items[leg->wire - world->plan->wires]->ends[1])
            flow->handed_to |= just(pe);
    }
}

static bool is_site_of(const struct world *world, const struct plan_host *host, const struct sim_site *site)
{
    return world->sites[host->index][0] == site || world->sites[host->index][1] == site;
}

static void take_error(struct world *world, const struct sim_site *site, const struct ip_summary *ip)
{
    struct icmp_error error = icmp_error_read(ip);
    struct ip_summary quote;
    bool is_ip4 = ip->source.family == FAMILY_IP4;
    bool is_too_big =
        is_ip4 ? error.fault.type == ICMP4_UNREACHABLE && error.fault.code == ICMP4_NEEDS_FRAGMENTING
               : error.fault.type == ICMP6_TOO_BIG;
    if (!is_too_big || !ip_summarize(error.quote, &quote) || quote.protocol != PROTO_TCP ||
        quote.payload.length < offsetof(struct tcp, acknowledgment))
        return;
    struct flow *flow = flow_numbered(world, get32(quote.payload.data + offsetof(struct tcp, sequence)));
    if (!flow || !is_site_of(world, flow->pair->hosts[flow->sender], site))
        return;
    unsigned *mtu = &flow->finding->mtu[flow->sender];
    if (error.fault.value < *mtu && error.fault.value >= (is_ip4 ? 68 : IP6_MIN_MTU)) {
        *mtu = error.fault.value;
        world->measurement->was_told = true;
    }
}

static void watch_delivery(void *context, const struct sim_site *site, struct bytes packet)
{
    struct world *world = context;
    struct ip_summary ip;
    if (!world->measurement || !ip_summarize(packet, &ip))
        return;
    const struct icmp *icmp = icmp_of(&ip);
    if (icmp && icmp_is_error(ip.source.family, icmp->type))
        take_error(world, site, &ip);
    struct flow *flow = ip.protocol == PROTO_TCP ? flow_stamped(world, packet) : NULL;
    if (!flow || flow->has_arrived)
        return;
    flow->has_arrived = is_site_of(world, flow->pair->hosts[!flow->sender], site);
    flow->finding->is_misdelivered |= !flow->has_arrived;
    world->measurement->missing -= flow->has_arrived;
}

const struct sim_observer harm_observer = {.frame = watch_frame, .delivery = watch_delivery};

/* An all-active host shares its flows among the links that have a carrier. A single-active one cannot know
 * which PE forwards, and offers each packet to both. */
static void send_by_legs(const struct world *world, const struct flow *flow, struct bytes packet)
{
    const struct plan_host *host = flow->pair->hosts[flow->sender];
    for (size_t i = 0; i < LEGS_MAX; i++) {
        const struct sim_site *site = world->sites[host->index][(flow->number + i) % LEGS_MAX];
        if (!site || !sim_link_has_carrier(site->host->link))
            continue;
        sim_stand_in_send(site, NULL, packet);
        if (!host->is_single_active)
            return;
    }
}

static void send_flow(const struct world *world, struct flow *flow)
{
    const struct measurement *measurement = world->measurement;
    uint8_t packet[FULL_SIZE] = {0};
    struct stamp stamp = {MARK, measurement->first_serial + (uint32_t)(flow - measurement->flows.items)};
    struct ip_fields fields = {flow->pair->addresses[flow->sender], flow->pair->addresses[!flow->sender],
                               PROTO_TCP, DEFAULT_HOP_LIMIT, .dont_fragment = true};
    size_t header_length = ip_fixed_length(fields.source.family), length = flow->finding->mtu[flow->sender];
    length = flow->is_small && length > SMALL_SIZE ? SMALL_SIZE : length;
    struct tcp *tcp = (void *)(packet + header_length);
    *tcp = (struct tcp){.offset = sizeof(*tcp) / 4 << 4, .flags = TCP_FLAG_ACK};
    put16(flow->sender ? &tcp->destination : &tcp->source, (uint16_t)(40000 + flow->number));
    put16(flow->sender ? &tcp->source : &tcp->destination, 443);
    put32(&tcp->sequence, stamp.serial);
    memcpy(packet + length - sizeof(stamp), &stamp, sizeof(stamp));
    ip_write(packet, &fields, length - header_length);
    flow->handed_to = flow->sent_on_by = 0;
    send_by_legs(world, flow, (struct bytes){packet, length});
}

/* A try in which a host has learned a smaller MTU does not count. */
static void send_missing(struct world *world, unsigned tries)
{
    struct measurement *measurement = world->measurement;
    for (measurement->missing = 1; tries && measurement->missing; tries -= !measurement->was_told) {
        measurement->missing = 0;
        measurement->was_told = false;
        VECTOR_EACH(flow, &measurement->flows)
            if (!flow->has_arrived) {
                measurement->missing++;
                send_flow(world, flow);
            }
        nanos end = world->sim->now + TRY_TIME;
        while (measurement->missing && sim_step(world->sim, end))
            continue;
        if (measurement->missing)
            sim_wait(world->sim, end - world->sim->now);
    }
}

static void weigh_loss(struct world *world, const struct bad_end *bad)
{
    struct measurement *measurement = world->measurement;
    measurement->blocked = bad;
    VECTOR_EACH(flow, &measurement->flows)
        flow->has_arrived = flow->survival == 0;
    send_missing(world, 2);
    VECTOR_EACH(flow, &measurement->flows)
        flow->survival *= flow->has_arrived ? 1 : 1 - (double)bad->loss / SIM_LOSS_SCALE;
}

static void conclude(struct finding *finding, const struct flow *flows, size_t count)
{
    double worst[2] = {1, 1};
    router_set carriers[2] = {0};
    PLAN_EACH(flow, flows, count) {
        unsigned sender = flow->sender;
        finding->sent[sender]++;
        worst[sender] = flow->survival < worst[sender] ? flow->survival : worst[sender];
        carriers[sender] |= flow->sent_on_by;
        if (1 - flow->survival < LOSS_SLIGHT)
            continue;
        finding->lost[sender]++;
        finding->witnesses[sender] |= flow->sent_on_by  ? flow->sent_on_by
                                      : flow->handed_to ? flow->handed_to
                                                        : pes_of(flow->pair->hosts[sender]);
    }
    finding->loss = 1 - worst[0] * worst[1];
    finding->harm = finding->loss < LOSS_SLIGHT  ? HARM_NONE
                    : finding->loss < LOSS_CLEAR ? HARM_BORDERLINE
                                                 : HARM_DONE;
    for (size_t i = 0; i < 2; i++)
        if (!finding->harm)
            finding->witnesses[i] = carriers[i];
        else if (flows->pair->hosts[i]->leg_count == 1) /* all that it sends or misses passes its one PE */
            finding->witnesses[i] = pes_of(flows->pair->hosts[i]);
}

static void measure(struct world *world, const struct pair *pairs, struct finding *findings, size_t count,
                    struct effort effort)
{
    static uint32_t serials; /* so that a late packet of an earlier measurement counts for nothing */
    struct measurement measurement = {.first_serial = serials};
    unsigned per_pair = 2 * (effort.full_flows + effort.small_flows);
    for (size_t i = 0; i < count; i++) {
        findings[i] = (struct finding){.mtu = {FULL_SIZE, FULL_SIZE}};
        for (unsigned j = 0; j < per_pair; j++)
            VECTOR_PUSH(&measurement.flows, (struct flow){&pairs[i], &findings[i], j % 2, j / 2,
                                                          .is_small = j / 2 >= effort.full_flows});
    }
    serials += (uint32_t)measurement.flows.count;
    world->measurement = &measurement;
    send_missing(world, effort.tries);
    VECTOR_EACH(flow, &measurement.flows)
        flow->survival = flow->has_arrived;
    VECTOR_EACH(bad, &world->bad_ends)
        if (bad->loss)
            weigh_loss(world, bad);
    world->measurement = NULL;
    for (size_t i = 0; i < count; i++)
        conclude(&findings[i], measurement.flows.items + i * per_pair, per_pair);
    VECTOR_FREE(&measurement.flows);
}

struct finding *harm_screen(struct world *world)
{
    struct finding *findings = memory_new(world->pairs.count * sizeof(*findings));
    measure(world, world->pairs.items, findings, world->pairs.count, (struct effort){8, 0, 2});
    return findings;
}

struct finding harm_measure(struct world *world, const struct pair *pair)
{
    struct finding finding;
    measure(world, pair, &finding, 1, (struct effort){96, 32, 4});
    return finding;
}
