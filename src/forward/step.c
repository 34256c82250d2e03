#include "srv6d/forward/step.h"

#include "srv6d/forward/bridge.h"
#include "srv6d/forward/endpoint.h"
#include "srv6d/forward/ip.h"
#include "srv6d/forward/link.h"
#include "srv6d/forward/transmit.h"

/* A smaller table stays in the cache, and gains nothing from being searched a batch at a time. */
enum {
    LARGE_TABLE = 4096
};

/*
 * Packets of a batch mostly share their SIDs, so each of a packet's lookups remembers one before. False if
 * the lookup is better left for later. A large table's first answer stays, so a flow is never split.
 */
static inline bool look_up(struct forwarder *forwarder, const struct prefix_query *query,
                           struct journey *journey, bool may_wait)
{
    struct prefix_query *last = &forwarder->last_lookups[journey->passes % COUNT_OF(forwarder->last_lookups)];
    if (last->table != query->table || last->key.words[0] != query->key.words[0] ||
        last->key.words[1] != query->key.words[1]) {
        if (may_wait && last->table && SHARED_GET(query->table->count) >= LARGE_TABLE)
            return false;
        *last =
            (struct prefix_query){query->table, query->key, prefix_table_lookup(query->table, query->key)};
    }
    journey->route = last->value;
    return true;
}

/*
 * With `later`, stops before searching a large table: fills that query in and returns STEP_ROUTE.
 * The stages stand in the order of the common path, so that a packet falls through them without a dispatch.
 */
static inline enum step run(struct forwarder *forwarder, struct packet *packet, enum step step,
                            struct prefix_query *later)
{
    if (step == STEP_RECEIVE)
        step = link_receive(forwarder, packet);
    while (step < STEP_DONE) {
        if (step == STEP_IP)
            step = ip_check(forwarder, packet);
        struct prefix_query query;
        if (step == STEP_LOOKUP && (step = ip_prepare_lookup(forwarder, packet, &query)) == STEP_ROUTE &&
            !look_up(forwarder, &query, &packet->journey, later)) {
            *later = query;
            return STEP_ROUTE;
        }
        if (step == STEP_ROUTE)
            step = ip_follow_route(forwarder, packet);
        if (step == STEP_ENDPOINT)
            step = endpoint_process(forwarder, packet);
        if (step == STEP_TRANSMIT)
            step = transmit(forwarder, packet);
        if (step == STEP_BRIDGE)
            step = bridge_forward(forwarder, packet);
    }
    return step;
}

static void finish(struct forwarder *forwarder, struct packet *packet, enum step step)
{
    if (step == STEP_DONE)
        return;
    packet->journey.step = (uint8_t)step;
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

__attribute__((flatten)) void forward_batch(struct forwarder *forwarder, struct packet *const *packets,
                                            size_t count)
{
    struct packet *waiting[BATCH_MAX];
    struct prefix_query queries[BATCH_MAX];
    while (count) {
        size_t stopped = 0;
        for (size_t i = 0; i < count; i++) {
            struct packet *packet = packets[i];
            enum step step = run(forwarder, packet, packet->journey.step, &queries[stopped]);
            if (step == STEP_ROUTE)
                waiting[stopped++] = packet;
            else
                finish(forwarder, packet, step);
        }
        prefix_table_lookup_many(queries, stopped);
        for (size_t i = 0; i < stopped; i++) {
            waiting[i]->journey.route = queries[i].value;
            waiting[i]->journey.step = STEP_ROUTE;
        }
        packets = waiting;
        count = stopped;
    }
}

APART void count_later_segments(uint64_t pair[2], const struct packet *packet)
{
    if (!packet->checksum_start || !segment_state_fits(packet))
        return;
    size_t later = segment_count(packet) - 1;
    counter_add(&pair[0], later);
    counter_add(&pair[1], later * segment_header_length(packet));
}
