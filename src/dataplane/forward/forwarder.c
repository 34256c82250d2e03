/* One thread's place to forward packets: its lists, its buffers and its row of every counter. */
#include "srv6d/dataplane/forward/forwarder.h"

#include <stdarg.h>
#include <stdio.h>

#include "srv6d/packet/checksum.h"
#include "srv6d/packet/super_packet.h"

/* Only the pages that a batch touches become resident. Flooding super-packets is what needs so much. */
enum {
    ARENA_SIZE = 32 << 20,
    ARENA_ALIGNMENT = 64
};

struct forwarder *forwarder_new(unsigned thread, struct observer observer)
{
    struct forwarder *forwarder = NEW(struct forwarder);
    forwarder->thread = thread;
    forwarder->observer = observer;
    forwarder->arena = memory_resize(NULL, ARENA_SIZE);
    return forwarder;
}

void forwarder_free(struct forwarder *forwarder)
{
    if (!forwarder)
        return;
    free(forwarder->arena);
    free(forwarder->known_flows);
    prefix_cache_free(&forwarder->lookups);
    free(forwarder);
}

void forwarder_begin(struct forwarder *forwarder, const struct router *router, nanos now)
{
    forwarder->router = router;
    forwarder->now = now;
    forwarder->pending = forwarder->detours = forwarder->output = (struct packet_list){0};
    forwarder->arena_used = 0;
    forwarder->heeds_tunnel_ends =
        SHARED_GET(router->state->path_mtu_deadline) != NEVER || SHARED_GET(router->state->steered_ends);
    forwarder->last_neighbor.port = forwarder->last_source.port = NULL;
    for (size_t i = 0; i < COUNT_OF(forwarder->last_lookups); i++)
        forwarder->last_lookups[i].table = NULL;
}

struct packet *forwarder_packet(struct forwarder *forwarder, size_t length)
{
    size_t size =
        (sizeof(struct packet) + PACKET_HEADROOM + length + ARENA_ALIGNMENT) & ~(size_t)(ARENA_ALIGNMENT - 1);
    if (size > ARENA_SIZE - forwarder->arena_used) {
        forwarder_count(forwarder, DROP_NO_BUFFER, 1);
        return NULL;
    }
    struct packet *packet = (void *)(forwarder->arena + forwarder->arena_used);
    forwarder->arena_used += size;
    uint8_t *buffer = (uint8_t *)(packet + 1);
    *packet = (struct packet){.buffer = buffer, .data = buffer + PACKET_HEADROOM, .length = (uint32_t)length};
    return packet;
}

struct packet *forwarder_clone(struct forwarder *forwarder, const struct packet *packet)
{
    struct packet *clone = forwarder_packet(forwarder, packet->length);
    if (clone)
        packet_copy(clone, packet);
    return clone;
}

void forwarder_count(struct forwarder *forwarder, enum reason reason, uint64_t amount)
{
    counters_add(forwarder->router->state->counters, forwarder->thread, reason, amount);
}

void forwarder_count_later_segments(struct forwarder *forwarder, const struct packet *packet,
                                    enum reason reason)
{
    const struct packet_meta *meta = &packet->meta;
    size_t later = packet_wire_count(packet) - 1;
    forwarder_count(forwarder, reason, later);
    if (meta->in_port)
        counters_add(meta->in_port->counters, forwarder->thread, TRAFFIC_DROPS, later);
    if (meta->home_vrf)
        counters_add(meta->home_vrf->counters, forwarder->thread, TRAFFIC_DROPS, later);
}

APART void count_later_gso_segments(uint64_t pair[2], const struct packet *packet)
{
    if (!packet->checksum_start || !gso_state_fits(packet))
        return;
    size_t later = gso_segment_count(packet) - 1;
    counter_add(&pair[0], later);
    counter_add(&pair[1], later * gso_header_length(packet));
}

void forwarder_report_with(struct forwarder *forwarder, struct report *report, struct bytes packet)
{
    report->time = forwarder->now;
    if (forwarder->observer.report)
        forwarder->observer.report(forwarder->observer.context, report, packet);
}

void forwarder_report(struct forwarder *forwarder, struct report *report)
{
    forwarder_report_with(forwarder, report, (struct bytes){0});
}

static void tell_packet(struct forwarder *forwarder, struct report report, const struct port *port,
                        const struct packet *packet)
{
    report.port_id = port ? port->id : 0;
    report.packet.length = packet->length;
    report.packet.framed = packet->meta.flags & FRAMED;
    forwarder_report_with(forwarder, &report, (struct bytes){packet->data, packet->length});
}

RARE void forwarder_capture(struct forwarder *forwarder, enum report_kind kind, const struct port *port,
                            const struct packet *packet)
{
    struct report report = {.kind = kind};
    if (!packet->checksum_start || !gso_state_fits(packet)) {
        tell_packet(forwarder, report, port, packet);
        return;
    }
    /* A capture shows what a wire would carry: segments, with their checksums finished. */
    size_t used = forwarder->arena_used;
    struct packet *copy = forwarder_clone(forwarder, packet);
    for (size_t i = 0; copy && i < (packet->segment_size ? gso_segment_count(packet) : 1); i++) {
        if (packet->segment_size)
            copy->length = (uint32_t)gso_write_segment(packet, packet->meta.flags & FRAMED, i, copy->data);
        else
            checksum_complete(copy);
        tell_packet(forwarder, report, port, copy);
    }
    forwarder->arena_used = used;
}

/* A frame to a group is routed by nobody, whatever the table says of its destination. */
static bool means_not_ours(enum reason reason)
{
    return reason == DROP_MULTICAST || reason == DROP_UNKNOWN_ETHERTYPE || reason == DROP_NO_ROUTE ||
           reason == DROP_BLACKHOLE || reason == DROP_UNREACHABLE || reason == DROP_PROHIBITED ||
           reason == DROP_BEYOND_SCOPE;
}

APART void forwarder_drop(struct forwarder *forwarder, const struct packet *packet, enum reason reason)
{
    const struct packet_meta *meta = &packet->meta;
    if (meta->flags & LINK_GROUP && means_not_ours(reason))
        reason = IGNORED_NOT_FOR_US;
    forwarder_count(forwarder, reason, 1);
    EXPLAIN(forwarder, "drop", "%s: %s", reason_texts[reason].name, reason_texts[reason].help);
    if (reason_is_ignored(reason))
        return;
    if (meta->in_port)
        counters_add(meta->in_port->counters, forwarder->thread, TRAFFIC_DROPS, 1);
    if (meta->home_vrf)
        counters_add(meta->home_vrf->counters, forwarder->thread, TRAFFIC_DROPS, 1);
    if (SHARED_GET(forwarder->router->state->drop_watchers))
        tell_packet(forwarder,
                    (struct report){.kind = REPORT_PACKET_DROPPED, .packet.reason = (uint8_t)reason},
                    meta->in_port, packet);
    if (meta->flags & PROBE) {
        struct reply reply = {.kind = REPLY_NOT_SENT,
                              .reason = (uint8_t)reason,
                              .from = meta->next_hop,
                              .identifier = meta->probe_identifier,
                              .sequence = meta->probe_sequence};
        if (reason == DROP_TOO_BIG && meta->fault.value > meta->pushed)
            reply.mtu = meta->fault.value - meta->pushed;
        forwarder_report(forwarder, &(struct report){.kind = REPORT_REPLY, .reply = reply});
    }
}

void forwarder_explain(struct forwarder *forwarder, const char *stage, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    forwarder->observer.explain(forwarder->observer.context, stage, text);
}
