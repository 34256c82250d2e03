/* ICMP errors that this node originates. */
#include "srv6d/oam/icmp/error.h"

#include "error_draft.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/dataplane/origin/origin.h"
#include "tunneling.h"

/* Undoes this node's headers and its decrement, and takes a super-packet's first segment. Or NULL. */
static struct packet *as_it_came(struct forwarder *forwarder, struct packet *packet)
{
    struct packet_meta *meta = &packet->meta;
    if (meta->pushed) {
        packet_pull(packet, meta->pushed);
        fault_inside_tunnel(&meta->fault, meta->pushed, ip_version(packet->data));
        meta->pushed = 0;
    }
    if (meta->flags & DECREMENTED)
        ip_set_hop_limit(packet->data, ip_hop_limit(packet->data) + 1);
    return oversize_segment(forwarder, packet, 0);
}

static void send_plain(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *about)
{
    const struct packet_meta *meta = &packet->meta;
    struct vrf *vrf = meta->home_vrf;
    unsigned family = about->source.family;
    struct error_draft draft = {
        .error = {.destination = about->source,
                  .fault = fault_in_family(meta->fault, family),
                  .quote = packet_bytes(packet),
                  .whole_quote = error_needs_whole_quote(forwarder->router, vrf, about)}};
    error_from_here(&draft, forwarder->router, origin_source(forwarder->router, vrf, meta->in_port, family));
    if (vrf->config->masked && !error_mask(forwarder, &draft.error, vrf, meta->in_port, packet))
        return;
    struct packet *error = error_packet(forwarder, &draft.error, (struct bytes){0});
    if (!error)
        return;
    forwarder_count(forwarder, OUTCOME_ERROR_SENT, 1);
    counters_add(vrf->counters, forwarder->thread, TRAFFIC_ERRORS_SENT, 1);
    origin_send(forwarder, error, origin_return_vrf(meta, vrf, &about->source),
                meta->flags & DECAPSULATED ? NULL : meta->in_port);
}

static void answer(struct forwarder *forwarder, const struct packet *packet)
{
    const struct packet_meta *meta = &packet->meta;
    struct ip_summary about;
    struct transport transport;
    bool may_answer = ip_summarize(packet_bytes(packet), &about) &&
                      icmp_may_answer(&about, meta->fault, meta->flags & LINK_GROUP);
    enum tunneling_plan plan =
        may_answer ? tunneling_plan(forwarder, packet, &transport) : TUNNELING_FORBIDDEN;
    if (plan == TUNNELING_FORBIDDEN)
        forwarder_count(forwarder, OUTCOME_ERROR_FORBIDDEN, 1);
    else if (!error_is_affordable(forwarder, meta->home_vrf, &about, meta->fault))
        forwarder_count(forwarder, OUTCOME_ERROR_RATE_LIMITED, 1);
    else if (plan == TUNNELING_NO || !tunneling_send(forwarder, packet, &transport))
        send_plain(forwarder, packet, &about);
}

/*
 * The gateway answers for what it has routed into a frame. A flooded frame has several copies, and the loss
 * of one says nothing of the host, so of those only the size is told.
 */
static void look_through_frame(struct packet *packet, nanos now)
{
    struct packet_meta *meta = &packet->meta;
    size_t header = oversize_routed_header(packet);
    if (!header || (meta->fault.type != ICMP6_TOO_BIG &&
                    evi_floods_to(meta->evi, (const void *)(packet->data + meta->pushed), now)))
        return;
    meta->pushed += header;
    meta->flags &= ~CARRIES_FRAME;
}

void error_handle(struct forwarder *forwarder, struct packet *packet)
{
    look_through_frame(packet, forwarder->now);
    forwarder_drop(forwarder, packet, packet->meta.reason);
    if (packet->meta.flags & (ORIGINATED | CARRIES_FRAME) || !packet->meta.home_vrf)
        return;
    packet = as_it_came(forwarder, packet);
    if (packet)
        answer(forwarder, packet);
}
