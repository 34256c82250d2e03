/* Runs a packet through the stages, one step after another. */
#include "srv6d/dataplane/forward/step.h"

#include "endpoint.h"
#include "filter.h"
#include "prefetch.h"
#include "srv6d/dataplane/forward/bridge.h"
#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/link.h"
#include "transmit.h"
#include "vpws.h"

static inline const struct route *route_in(const struct packet *packet, const struct route_slot *slot)
{
    const struct route *route = vrf_route_in(packet->meta.vrf, slot);
    if (LIKELY(route || !slot))
        return route;
    struct ip_addr destination = ip_destination(packet->data);
    return vrf_match(packet->meta.vrf, &destination, &(struct ip_prefix){0});
}

/*
 * Packets of a batch mostly share their SIDs, so each of a packet's lookups remembers one before. False if
 * the lookup is better left for later. A large table is searched at once only for the batch's first address,
 * and only if the batch before began with it too: any other would wait for memory at each level, alone. That
 * choice stays for the batch, so a flow is never split.
 */
static inline bool look_up(struct forwarder *forwarder, const struct prefix_query *query,
                           struct packet *packet, bool may_wait)
{
    static const struct prefix_table none;
    struct packet_meta *meta = &packet->meta;
    struct prefix_query *last = &forwarder->last_lookups[meta->passes % COUNT_OF(forwarder->last_lookups)];
    bool same_key = last->key.words[0] == query->key.words[0] && last->key.words[1] == query->key.words[1];
    if (last->table != query->table || !same_key) {
        if (may_wait && (last->table || !same_key) && SHARED_GET(query->table->count) >= PREFIX_TABLE_LARGE) {
            if (!last->table)
                *last = (struct prefix_query){&none, query->key, NULL};
            return false;
        }
        *last = (struct prefix_query){query->table, query->key,
                                      route_in(packet, prefix_table_lookup(query->table, query->key))};
    }
    meta->route = last->value;
    return true;
}

/* At once, so that no later packet of the batch overtakes them. */
static enum step forward_copies(struct forwarder *forwarder)
{
    struct packet_list copies = forwarder->copies;
    forwarder->copies = (struct packet_list){0};
    PACKET_LIST_DRAIN(packet, &copies)
        forward_packet(forwarder, packet, packet->meta.step);
    return STEP_DONE;
}

static APART enum step run_side_stage(struct forwarder *forwarder, struct packet *packet, enum step step)
{
    struct packet_meta *meta = &packet->meta;
    switch (step) {
    case STEP_INSPECT:
        return link_inspect(forwarder, packet);
    case STEP_VPWS:
        return vpws_from_port(forwarder, packet, meta->in_port);
    case STEP_ENTER_EVI:
        return bridge_from_port(forwarder, packet, meta->bridge_port);
    case STEP_BRIDGE:
        return bridge_forward(forwarder, packet);
    case STEP_TO_PORT:
        return bridge_to_port(forwarder, packet, meta->out_port);
    case STEP_TO_CORE:
        return bridge_to_core(forwarder, packet, &meta->next_hop.v6);
    default:
        return forward_copies(forwarder);
    }
}

/*
 * With `later`, stops before searching a large table: fills that query in and returns STEP_ROUTE. It also
 * stops before the filters of a port that shares its device with other customers, and returns STEP_INSPECT.
 * The stages stand in the order of the common path, so that a packet falls through them without a dispatch.
 */
static inline enum step run(struct forwarder *forwarder, struct packet *packet, enum step step,
                            struct prefix_query *later)
{
    if (step == STEP_RECEIVE) {
        step = link_receive(forwarder, packet);
        if (UNLIKELY(step == STEP_INSPECT) && later && packet->meta.in_port->sorts_frames)
            return step;
    }
    while (step < STEP_DONE) {
        if (step == STEP_IP)
            step = ip_check(forwarder, packet);
        struct prefix_query query;
        if (step == STEP_LOOKUP && (step = ip_prepare_lookup(forwarder, packet, &query)) == STEP_ROUTE &&
            !look_up(forwarder, &query, packet, later) && later) {
            *later = query;
            return STEP_ROUTE;
        }
        if (step == STEP_ROUTE)
            step = ip_follow_route(forwarder, packet);
        if (step == STEP_ENCAP)
            step = encap_for_route(forwarder, packet);
        if (step == STEP_ENDPOINT)
            step = endpoint_process(forwarder, packet);
        if (step == STEP_TRANSMIT)
            step = transmit(forwarder, packet);
        if (step > STEP_TRANSMIT && step < STEP_DONE)
            step = run_side_stage(forwarder, packet, step);
    }
    return step;
}

static void finish(struct forwarder *forwarder, struct packet *packet, enum step step)
{
    if (step == STEP_DONE)
        return;
    packet->meta.step = (uint8_t)step;
    packet_list_append(&forwarder->detours, packet);
}

enum step forward_steps(struct forwarder *forwarder, struct packet *packet, enum step step)
{
    return run(forwarder, packet, step, NULL);
}

void forward_packet(struct forwarder *forwarder, struct packet *packet, enum step step)
{
    finish(forwarder, packet, forward_steps(forwarder, packet, step));
}

static inline struct packet *take_route(struct packet *packet, const struct prefix_query *query)
{
    packet->meta.route = route_in(packet, query->value);
    packet->meta.step = STEP_ROUTE;
    __builtin_prefetch(packet->meta.route);
    return packet;
}

/*
 * The packets that wait for a lookup are kept by family, IPv6 downward from the middle and IPv4 upward, so
 * that the processor need not guess each one's family again. No flow has packets of both.
 */
__attribute__((flatten)) void forward_batch(struct forwarder *forwarder, struct packet *const *packets,
                                            size_t count)
{
    struct packet *waiting[2 * BATCH_MAX], *routed[BATCH_MAX];
    struct prefix_query queries[2 * BATCH_MAX];
    while (count) {
        size_t first = BATCH_MAX, end = BATCH_MAX, inspected = 0;
        for (size_t i = 0; i < count; i++) {
            struct packet *packet = packets[i];
            struct prefix_query query;
            enum step step = run(forwarder, packet, packet->meta.step, &query);
            if (UNLIKELY(step == STEP_INSPECT)) {
                packet->meta.step = STEP_INSPECT;
                routed[inspected++] = packet;
                continue;
            }
            if (step != STEP_ROUTE) {
                finish(forwarder, packet, step);
                continue;
            }
            size_t place = ip_version(packet->data) == FAMILY_IP4 ? end++ : --first;
            prefix_query_prefetch(&forwarder->lookups, &query);
            queries[place] = query;
            waiting[place] = packet;
        }
        prefix_table_lookup_many(&forwarder->lookups, queries + first, end - first);
        if (UNLIKELY(inspected > 1))
            filter_prefetch(forwarder, routed, inspected);
        count = inspected;
        for (size_t i = BATCH_MAX; i < end; i++)
            routed[count++] = take_route(waiting[i], &queries[i]);
        for (size_t i = BATCH_MAX; i-- > first;)
            routed[count++] = take_route(waiting[i], &queries[i]);
        prefetch_paths(forwarder, routed + inspected, count - inspected);
        packets = routed;
    }
}
