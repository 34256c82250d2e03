/* Headend behaviors (RFC 8986 5). */
#include "srv6d/dataplane/forward/encap.h"

#include <stdio.h>

#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/packet/flow.h"

/* What a template leaves open. */
struct outer_fields {
    const struct ip6_addr *source;
    uint8_t protocol, traffic_class, hop_limit;
};

static RARE void explain_push(struct forwarder *forwarder, const struct ip6 *ip, size_t length)
{
    char list[(POLICY_SEGMENTS_MAX + 1) * 42] = "";
    const struct srh *srh = (const void *)(ip + 1);
    size_t entries = length > sizeof(*ip) ? srh->last_entry + 1U : 0, used = 0;
    while (entries--)
        used +=
            (size_t)snprintf(list + used, sizeof(list) - used, " %s", ip6_text(&srh->segments[entries]).text);
    forwarder_explain(forwarder, "encap", "pushes %zu octets: from %s to %s, hop limit %u, %s%s", length,
                      ip6_text(&ip->source).text, ip6_text(&ip->destination).text, ip->hop_limit,
                      used ? "SRH with" : "no SRH", list);
}

static bool push(struct forwarder *forwarder, struct packet *packet, struct bytes template,
                 struct outer_fields fields)
{
    struct packet_meta *meta = &packet->meta;
    struct ip6 *ip = packet_push(packet, template.length);
    if (!ip)
        return false;
    *ip = *(const struct ip6 *)template.data;
    if (template.length > sizeof(*ip)) {
        memcpy(ip + 1, template.data + sizeof(*ip), template.length - sizeof(*ip));
        ((struct srh *)(ip + 1))->next_header = fields.protocol;
    } else {
        ip->next_header = fields.protocol;
    }
    uint32_t label = meta->flow & IP6_LABEL_MASK;
    put32(ip, (uint32_t)FAMILY_IP6 << 28 | (uint32_t)fields.traffic_class << 20 | (label ? label : 1));
    put16(&ip->payload_length, packet->length - sizeof(*ip));
    ip->hop_limit = fields.hop_limit;
    ip->source = *fields.source;
    meta->pushed += template.length;
    meta->levels++;
    meta->vrf = forwarder->router->vrfs;
    if (forwarder_is_dry_run(forwarder))
        explain_push(forwarder, ip, template.length);
    return true;
}

static bool knows_a_path_mtu(const struct forwarder *forwarder)
{
    return UNLIKELY(SHARED_GET(forwarder->router->state->path_mtu_deadline) != NEVER);
}

static enum step within_path_mtu(struct forwarder *forwarder, struct packet *packet,
                                 const struct tunnel *tunnel, enum step next)
{
    unsigned mtu = knows_a_path_mtu(forwarder) ? tunnel_end_mtu(tunnel->end, forwarder->now) : 0;
    return mtu && gso_wire_length(packet) > mtu ? oversize(forwarder, packet, mtu, next) : next;
}

/*
 * RFC 8986 5.1. ECN is copied (RFC 6040 4.1), and so is the DSCP unless the VRF has its own (RFC 2983 3).
 * `service` is NULL for a transit packet. Returns STEP_LOOKUP once the header is on.
 */
static enum step push_on_ip(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel,
                            const struct ip6_addr *source, const struct vrf_config *service)
{
    enum step step = ip_count_hop(packet, STEP_LOOKUP);
    if (step != STEP_LOOKUP)
        return step;
    if (UNLIKELY(packet->meta.levels >= ENCAP_LEVELS_MAX))
        return step_unreachable(packet, DROP_LOOP, UNREACHABLE_NO_ROUTE);
    if (!packet->meta.flow)
        packet->meta.flow = flow_of_ip(packet_bytes(packet));
    struct outer_fields fields = {
        .source = source,
        .protocol = ip_version(packet->data) == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6,
        .traffic_class = ip_traffic_class(packet->data),
        .hop_limit = service && service->pipe ? forwarder->router->config->node.encap_hop_limit
                                              : ip_hop_limit(packet->data),
    };
    if (service && UNLIKELY(service->dscp.given))
        fields.traffic_class =
            (uint8_t)(service->dscp.value << DSCP_SHIFT | (fields.traffic_class & ECN_MASK));
    if (!push(forwarder, packet, (struct bytes){tunnel->header, tunnel->length}, fields))
        return step_unreachable(packet, DROP_NO_BUFFER, UNREACHABLE_ADDRESS);
    return STEP_LOOKUP;
}

enum step encap_for_route(struct forwarder *forwarder, struct packet *packet)
{
    const struct path *path = packet->meta.path;
    const struct vrf *vrf = packet->meta.vrf;
    /* A bare policy in the core steers or repairs transit packets, and is no service of the VRF. */
    bool is_transit = vrf == forwarder->router->vrfs && IS_ZERO(&path->target.sid);
    const struct ip6_addr *source =
        is_transit ? &forwarder->router->address
                   : SHARED_GET(vrf->encap_source[family_index(ip_version(packet->data))]);
    enum step step = push_on_ip(forwarder, packet, path->tunnel, source, is_transit ? NULL : vrf->config);
    if (step != STEP_LOOKUP)
        return step;
    count_traffic(forwarder, vrf->counters, TRAFFIC_OUT_PACKETS, packet);
    if (path->port && (step = ip_send_via(packet, path->port, &path->next_hop)) != STEP_TRANSMIT)
        return step;
    return within_path_mtu(forwarder, packet, path->tunnel, step);
}

enum step encap_transit(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel)
{
    enum step step = push_on_ip(forwarder, packet, tunnel, &forwarder->router->address, NULL);
    return step == STEP_LOOKUP ? within_path_mtu(forwarder, packet, tunnel, step) : step;
}

/* RFC 8986 5.3 */
static enum step push_on_frame(struct forwarder *forwarder, struct packet *frame, struct bytes template,
                               const struct ip6_addr *source)
{
    struct packet_meta *meta = &frame->meta;
    meta->flow = frame_flow(frame);
    meta->pushed = meta->levels = 0;
    if (!push(forwarder, frame, template,
              (struct outer_fields){source, PROTO_ETHERNET, 0,
                                    forwarder->router->config->node.encap_hop_limit}))
        return step_drop(forwarder, frame, DROP_NO_BUFFER);
    meta->flags = (meta->flags & ~(FRAMED | LINK_GROUP)) | CARRIES_FRAME | HOP_COUNTED;
    return STEP_LOOKUP;
}

enum step encap_frame(struct forwarder *forwarder, struct packet *frame, const struct tunnel *tunnel,
                      const struct ip6_addr *source)
{
    enum step step = push_on_frame(forwarder, frame, (struct bytes){tunnel->header, tunnel->length}, source);
    return step == STEP_LOOKUP ? within_path_mtu(forwarder, frame, tunnel, step) : step;
}

enum step encap_frame_to(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid,
                         const struct ip6_addr *source)
{
    struct ip6 template = {.destination = *sid};
    enum step step =
        push_on_frame(forwarder, frame, (struct bytes){(const uint8_t *)&template, sizeof(template)}, source);
    if (step != STEP_LOOKUP || !knows_a_path_mtu(forwarder))
        return step;
    const struct tunnel_end *end =
        tunnel_end_find(&forwarder->router->state->tunnel_ends, &template.destination);
    unsigned mtu = end ? tunnel_end_mtu(end->final, forwarder->now) : 0;
    return mtu && gso_wire_length(frame) > mtu ? oversize(forwarder, frame, mtu, step) : step;
}
