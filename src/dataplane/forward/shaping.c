/*
 * Sending by a port with `rate-out`. While the port is within its rate, a packet goes on uncopied. Otherwise
 * a copy waits, and a super-packet is first cut into runs so short that no other packet waits long behind
 * one.
 */
#include "srv6d/dataplane/forward/shaping.h"

#include "output.h"
#include "srv6d/dataplane/fib/shaper.h"
#include "srv6d/packet/flow.h"
#include "srv6d/packet/flow_key.h"
#include "srv6d/packet/frame.h"
#include "srv6d/packet/super_packet.h"

enum {
    DSCP_EF = 46,
    DSCP_CS6 = 48,
    DSCP_CS7 = 56,
    /* Of the forwarder's arena, for one turn. */
    TURN_OCTETS_MAX = 4 << 20
};

/* The queues are looked at this often at most, so that at a high rate packets leave in batches. */
#define TURN_GAP (MILLISECOND / 4)

/* Empty if the frame holds no IP. */
static struct bytes ip_of(const struct packet *packet, const struct port *port)
{
    size_t offset = 0;
    unsigned type = port->framed ? frame_payload_type(packet, &offset) : ETHER_IP6;
    struct bytes bytes = bytes_from(packet_bytes(packet), offset);
    unsigned family =
        bytes.length && (type == ETHER_IP4 || type == ETHER_IP6) ? ip_version(bytes.data) : FAMILY_NONE;
    bool is_ip = (family == FAMILY_IP4 || family == FAMILY_IP6) && bytes.length >= ip_fixed_length(family);
    return is_ip ? bytes : (struct bytes){0};
}

/* A customer can draw echo replies and errors from this router, in any class. Those do not count. */
static bool is_own_protocol(const struct packet *packet, struct bytes ip)
{
    if ((packet->meta.flags & (ORIGINATED | PROBE)) != ORIGINATED || packet->meta.pushed)
        return false;
    if (!ip.length)
        return true;
    union flow_fields fields = flow_fields_read(ip);
    return fields.discovery || (fields.has_ports && fields.dscp == DSCP_CS6);
}

static unsigned queue_for(const struct packet *packet, const struct port *port)
{
    struct bytes ip = ip_of(packet, port);
    unsigned dscp = ip.length ? ip_traffic_class(ip.data) >> DSCP_SHIFT : 0;
    if (is_own_protocol(packet, ip))
        return QUEUE_OWN;
    if (dscp == DSCP_EF || dscp == DSCP_CS6 || dscp == DSCP_CS7)
        return QUEUE_PRIORITY;
    uint32_t flow = ip.length ? flow_of_ip(ip) : port->framed ? flow_of_frame(packet_bytes(packet)) : 0;
    return QUEUE_FIRST_FLOW + (unsigned)(hash_mix(port->shaper->seed, flow) % FLOW_QUEUES);
}

/* A routed port sells IP packets, and a bridged one frames. */
static size_t cost_of(const struct packet *packet, const struct port *port)
{
    size_t header = 0;
    if (port->vrf && port->framed)
        frame_payload_type(packet, &header);
    return packet_wire_octets(packet) - header * packet_wire_count(packet);
}

static void drop(struct forwarder *forwarder, const struct packet *packet, const struct port *port,
                 enum reason reason)
{
    counters_add(port->rate_counters, forwarder->thread, RATE_QUEUE_DROPS, packet_wire_count(packet));
    forwarder_count_later_segments(forwarder, packet, reason);
    forwarder_drop(forwarder, packet, reason);
}

static void drop_all(struct forwarder *forwarder, struct packet_list *dropped, const struct port *port)
{
    PACKET_LIST_DRAIN(packet, dropped) {
        drop(forwarder, packet, port, packet->meta.reason);
        free(packet);
    }
}

/* Of `count` segments from `first` on, or of all that is no super-packet. NULL if it cannot be cut. */
static struct queued_packet *copy_of(const struct packet *packet, size_t length, size_t first, size_t count)
{
    struct queued_packet *copy = memory_resize(NULL, sizeof(*copy) + length);
    copy->packet = (struct packet){.data = copy->bytes, .buffer = copy->bytes};
    const struct packet_meta *meta = &packet->meta;
    if (!packet->segment_size) {
        packet_copy(&copy->packet, packet);
    } else if (count == 1) {
        copy->packet.length = (uint32_t)gso_write_segment(packet, meta->flags & FRAMED, first, copy->bytes);
    } else {
        gso_write_run(packet, meta->flags & FRAMED, first, count, &copy->packet);
    }
    /* A reload may come while it waits, so it keeps no pointer to a port or a VRF. */
    copy->packet.meta = (struct packet_meta){.flags = meta->flags & (FRAMED | PROBE | ORIGINATED),
                                             .probe_identifier = meta->probe_identifier,
                                             .probe_sequence = meta->probe_sequence};
    if (copy->packet.length)
        return copy;
    free(copy);
    return NULL;
}

/* With the lock. Says how many of the packet's segments found no room. */
static size_t enqueue(struct forwarder *forwarder, const struct packet *packet, const struct port *port,
                      unsigned queue, struct packet_list *dropped)
{
    struct shaper *shaper = port->shaper;
    size_t total = packet_wire_count(packet), segment = gso_wire_length(packet);
    size_t per_run = segment && shaper->run > segment ? shaper->run / segment : 1;
    for (size_t first = 0, count; first < total; first += count) {
        count = total - first < per_run ? total - first : per_run;
        if (!shaper_make_room(shaper, queue, count * segment, dropped))
            return total - first;
        struct queued_packet *copy = copy_of(packet, count * segment, first, count);
        if (!copy) {
            forwarder_drop(forwarder, packet, DROP_BAD_OFFLOAD);
            break;
        }
        copy->since = forwarder->now;
        copy->octets = (uint32_t)cost_of(&copy->packet, port);
        shaper_add(shaper, queue, copy);
    }
    return 0;
}

static RARE void explain_queue(struct forwarder *forwarder, const struct port *port, unsigned queue)
{
    forwarder_explain(forwarder, "shape", "counts toward the port's rate-out of %ju bits a second, %s",
                      (uintmax_t)port->config->service.rate_out,
                      queue < QUEUE_FIRST_FLOW ? "and goes before other packets" : "in its flow's queue");
}

APART bool shaping_lets_go(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    struct shaper *shaper = port->shaper;
    unsigned queue = queue_for(packet, port);
    if (forwarder_is_dry_run(forwarder)) {
        explain_queue(forwarder, port, queue);
        return true;
    }
    if (forwarder_ignores_rates(forwarder))
        return true;
    struct packet_list dropped = {0};
    size_t cost = cost_of(packet, port);
    pthread_mutex_lock(&shaper->lock);
    bool was_busy = shaper->is_busy, goes = shaper_admits(shaper, queue, forwarder->now, cost);
    size_t refused = goes ? 0 : enqueue(forwarder, packet, port, queue, &dropped);
    bool needs_turn = shaper->is_busy && !was_busy;
    pthread_mutex_unlock(&shaper->lock);
    drop_all(forwarder, &dropped, port);
    if (refused) {
        counters_add(port->rate_counters, forwarder->thread, RATE_QUEUE_DROPS, refused);
        forwarder_count(forwarder, DROP_QUEUE_FULL, refused - 1);
        forwarder_drop(forwarder, packet, DROP_QUEUE_FULL);
    }
    const struct node_state *state = forwarder->router->state;
    if (needs_turn && state->shaping.wake)
        state->shaping.wake(state->shaping.context);
    return goes;
}

static void send_copy(struct forwarder *forwarder, const struct packet *waited, struct port *port)
{
    if (!port_is_up(port)) {
        forwarder_drop(forwarder, waited, DROP_PORT_DOWN);
        return;
    }
    struct packet *packet = forwarder_clone(forwarder, waited);
    if (packet) {
        output_note(forwarder, packet, port);
        output_append(forwarder, packet, port);
    }
}

static nanos run_port(struct forwarder *forwarder, struct port *port)
{
    struct shaper *shaper = port->shaper;
    struct packet_list due = {0}, dropped = {0};
    size_t used = forwarder->arena_used;
    pthread_mutex_lock(&shaper->lock);
    SHARED_SET(shaper->is_busy, shaper->held > 0);
    for (struct queued_packet *next;
         used < TURN_OCTETS_MAX && (next = shaper_take(shaper, forwarder->now, &dropped));) {
        packet_list_append(&due, &next->packet);
        used += PACKET_HEADROOM + next->packet.length;
    }
    nanos soonest = forwarder->now + (used < TURN_OCTETS_MAX ? TURN_GAP : 0);
    nanos next = shaper->next_at > soonest ? shaper->next_at : soonest;
    /* Once these are sent, another turn finds it empty and lets packets go uncopied again. */
    if (!shaper->held)
        next = shaper->is_busy ? forwarder->now : NEVER;
    pthread_mutex_unlock(&shaper->lock);
    drop_all(forwarder, &dropped, port);
    PACKET_LIST_DRAIN(packet, &due) {
        send_copy(forwarder, packet, port);
        free(packet);
    }
    return next;
}

nanos shaping_run(struct forwarder *forwarder)
{
    nanos next = NEVER;
    VECTOR_EACH(port, &forwarder->router->shaped_ports)
        if (SHARED_GET((*port)->shaper->is_busy))
            next = time_earlier(next, run_port(forwarder, *port));
    return next;
}
