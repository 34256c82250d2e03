/* Headend behaviors (RFC 8986 5). */
#include "srv6d/dataplane/forward/encap.h"

#include <stdio.h>

#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/packet/flow.h"

struct outer_headers {
    const struct ip6_addr *destination;
    const uint8_t *srh;
    size_t length; /* of IPv6 and any SRH */
};

static inline struct outer_headers headers_of(const struct tunnel *tunnel)
{
    return (struct outer_headers){&tunnel->destination, tunnel->srh, tunnel->length};
}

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

static bool push(struct forwarder *forwarder, struct packet *packet, struct outer_headers template,
                 struct outer_fields fields)
{
    struct packet_meta *meta = &packet->meta;
    struct ip6 *ip = packet_push(packet, template.length);
    if (!ip)
        return false;
    ip->destination = *template.destination;
    if (template.length > sizeof(*ip)) {
        ip->next_header = PROTO_ROUTING;
        memcpy(ip + 1, template.srh, template.length - sizeof(*ip));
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

static enum step within_mtu_of(struct forwarder *forwarder, struct packet *packet,
                               const struct tunnel_end *end, enum step next)
{
    unsigned mtu = tunnel_end_mtu(end, forwarder->now);
    return mtu && gso_wire_length(packet) > mtu ? oversize(forwarder, packet, mtu, next) : next;
}

static enum step within_path_mtu(struct forwarder *forwarder, struct packet *packet,
                                 const struct tunnel *tunnel, enum step next)
{
    return UNLIKELY(forwarder->heeds_tunnel_ends) ? within_mtu_of(forwarder, packet, tunnel->end, next)
                                                  : next;
}

/* Which of a policy's lists a packet takes, by its flow and their weights (RFC 9256 2.11). */
static size_t choose_list(struct forwarder *forwarder, struct packet *packet,
                          const struct active_path *active, bool is_frame)
{
    size_t chosen = active->count > 1 ? forwarder_choice(forwarder, active->count) : 0;
    if (chosen < active->count)
        return chosen;
    uint64_t flow = is_frame            ? frame_flow(packet)
                    : packet->meta.flow ? packet->meta.flow
                                        : flow_of_ip(packet_bytes(packet));
    uint64_t point = (uint64_t)(uint32_t)hash_mix(hash_mix(~forwarder->router->flow_seed, flow), 0) *
                         active->total_weight >>
                     32;
    for (chosen = 0; point >= active->lists[chosen].weight; chosen++)
        point -= active->lists[chosen].weight;
    return chosen;
}

/* The template for this packet, of those of a steered tunnel. NULL if the policy drops it. */
static const struct tunnel *steer(struct forwarder *forwarder, struct packet *packet,
                                  const struct tunnel *tunnel, bool is_frame)
{
    const struct active_path *active = tunnel->attachment->active;
    EXPLAIN(forwarder, "policy",
            tunnel->attachment->drops ? "policy %s has no valid path" : "follows policy %s", active->policy);
    if (tunnel->attachment->drops)
        return NULL;
    for (size_t rest = choose_list(forwarder, packet, active, is_frame); rest && tunnel_sibling(tunnel);
         rest--)
        tunnel = tunnel_sibling(tunnel);
    return tunnel;
}

/* Counts a packet that goes on with the policy's headers, whole or in fragments. */
static enum step count_steered(struct forwarder *forwarder, const struct packet *packet,
                               const struct active_path *active, enum step step)
{
    if (step == STEP_LOOKUP || step == STEP_TRANSMIT || step == STEP_SPLIT)
        count_traffic(forwarder, active->counters, TRAFFIC_OUT_PACKETS, packet);
    return step;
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
    if (!push(forwarder, packet, headers_of(tunnel), fields))
        return step_unreachable(packet, DROP_NO_BUFFER, UNREACHABLE_ADDRESS);
    return STEP_LOOKUP;
}

static inline enum step push_for_route(struct forwarder *forwarder, struct packet *packet,
                                       const struct tunnel *tunnel)
{
    const struct path *path = packet->meta.path;
    const struct vrf *vrf = packet->meta.vrf;
    /* A bare policy in the core steers or repairs transit packets, and is no service of the VRF. */
    bool is_transit = vrf == forwarder->router->vrfs && !path->has_sid;
    const struct ip6_addr *source =
        is_transit ? &forwarder->router->address
                   : SHARED_GET(vrf->encap_source[family_index(ip_version(packet->data))]);
    enum step step = push_on_ip(forwarder, packet, tunnel, source, is_transit ? NULL : vrf->config);
    if (step != STEP_LOOKUP)
        return step;
    count_traffic(forwarder, vrf->counters, TRAFFIC_OUT_PACKETS, packet);
    if (path->port && (step = ip_send_via(packet, path->port, &path->next_hop)) != STEP_TRANSMIT)
        return step;
    return within_path_mtu(forwarder, packet, tunnel, step);
}

static APART __attribute__((flatten)) enum step
steer_for_route(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel)
{
    if (!(tunnel = steer(forwarder, packet, tunnel, false)))
        return step_unreachable(packet, DROP_POLICY_DOWN, UNREACHABLE_NO_ROUTE);
    return count_steered(forwarder, packet, tunnel->attachment->active,
                         push_for_route(forwarder, packet, tunnel));
}

enum step encap_for_route(struct forwarder *forwarder, struct packet *packet)
{
    const struct tunnel *tunnel = SHARED_GET(packet->meta.path->tunnel);
    return UNLIKELY(tunnel->is_steered) ? steer_for_route(forwarder, packet, tunnel)
                                        : push_for_route(forwarder, packet, tunnel);
}

enum step encap_along(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel)
{
    return tunnel && !tunnel_drops(tunnel) ? push_for_route(forwarder, packet, tunnel)
                                           : encap_for_route(forwarder, packet);
}

/* A binding SID's tunnel is always steered. */
APART enum step encap_transit(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel)
{
    if (!(tunnel = steer(forwarder, packet, tunnel, false)))
        return step_unreachable(packet, DROP_POLICY_DOWN, UNREACHABLE_NO_ROUTE);
    enum step step = push_on_ip(forwarder, packet, tunnel, &forwarder->router->address, NULL);
    if (step == STEP_LOOKUP)
        step = within_path_mtu(forwarder, packet, tunnel, step);
    return count_steered(forwarder, packet, tunnel->attachment->active, step);
}

/* RFC 8986 5.3 */
static enum step push_on_frame(struct forwarder *forwarder, struct packet *frame,
                               struct outer_headers template, const struct ip6_addr *source)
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

static inline enum step push_tunnel_on_frame(struct forwarder *forwarder, struct packet *frame,
                                             const struct tunnel *tunnel, const struct ip6_addr *source)
{
    enum step step = push_on_frame(forwarder, frame, headers_of(tunnel), source);
    return step == STEP_LOOKUP ? within_path_mtu(forwarder, frame, tunnel, step) : step;
}

static APART enum step steer_frame(struct forwarder *forwarder, struct packet *frame,
                                   const struct tunnel *tunnel, const struct ip6_addr *source)
{
    if (!(tunnel = steer(forwarder, frame, tunnel, true)))
        return step_drop(forwarder, frame, DROP_POLICY_DOWN);
    return count_steered(forwarder, frame, tunnel->attachment->active,
                         push_tunnel_on_frame(forwarder, frame, tunnel, source));
}

enum step encap_frame(struct forwarder *forwarder, struct packet *frame, const struct tunnel *tunnel,
                      const struct ip6_addr *source)
{
    return UNLIKELY(tunnel->is_steered) ? steer_frame(forwarder, frame, tunnel, source)
                                        : push_tunnel_on_frame(forwarder, frame, tunnel, source);
}

enum step encap_frame_along(struct forwarder *forwarder, struct packet *frame, const struct tunnel *tunnel,
                            const struct ip6_addr *source)
{
    return (tunnel_drops(tunnel) ? encap_frame : push_tunnel_on_frame)(forwarder, frame, tunnel, source);
}

static inline enum step push_sid_on_frame(struct forwarder *forwarder, struct packet *frame,
                                          const struct ip6_addr *sid, const struct ip6_addr *source)
{
    return push_on_frame(forwarder, frame, (struct outer_headers){sid, NULL, sizeof(struct ip6)}, source);
}

/* A flood from an Ethernet segment has an argument in its SID (RFC 9819 3.3), and its end has none. */
static const struct tunnel_end *find_end(const struct forwarder *forwarder, const struct packet *frame,
                                         const struct ip6_addr *sid)
{
    const struct ordered_hash *ends = &forwarder->router->state->tunnel_ends;
    const struct tunnel_end *end = tunnel_end_find(ends, sid);
    const struct evi_remotes *remotes = !end && frame->meta.evi ? SHARED_GET(frame->meta.evi->remotes) : NULL;
    for (size_t i = 0; remotes && i < remotes->floods.count; i++) {
        const struct remote_flood *flood = &remotes->floods.items[i];
        if (flood->argument_length &&
            (ip6_to_bits(sid) & ip6_mask(flood->argument_offset)) == ip6_to_bits(&flood->sid))
            return tunnel_end_find(ends, &flood->sid);
    }
    return end;
}

/* An EVI's SIDs have no templates, so the headers are made for each frame. */
static enum step push_list_on_frame(struct forwarder *forwarder, struct packet *frame,
                                    const struct active_path *active, const struct ip6_addr *sid,
                                    const struct ip6_addr *source)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    uint8_t header[TUNNEL_HEADER_MAX];
    struct segment_list list =
        active->count ? active_path_list(active, choose_list(forwarder, frame, active, true), sid)
                      : (struct segment_list){0};
    size_t count = active->count ? segment_list_pack(&list, sid, packed) : 0;
    EXPLAIN(forwarder, "policy", count ? "follows policy %s" : "policy %s has no valid path", active->policy);
    if (!count)
        return step_drop(forwarder, frame, DROP_POLICY_DOWN);
    size_t length = tunnel_write_header(header, packed, count, list.reduced || !list.count);
    return push_on_frame(forwarder, frame,
                         (struct outer_headers){packed, header + sizeof(struct ip6), length}, source);
}

static APART enum step encap_frame_by_end(struct forwarder *forwarder, struct packet *frame,
                                          const struct ip6_addr *sid, const struct ip6_addr *source)
{
    const struct tunnel_end *end = find_end(forwarder, frame, sid);
    const struct steering *steering = end ? SHARED_GET(end->steering) : NULL;
    const struct active_path *active = steering ? SHARED_GET(steering->active) : NULL;
    bool is_steered = active && (active->count || steering_drops_by(steering, active, true));
    enum step step = is_steered ? push_list_on_frame(forwarder, frame, active, sid, source)
                                : push_sid_on_frame(forwarder, frame, sid, source);
    if (step == STEP_LOOKUP && end)
        step = within_mtu_of(forwarder, frame, tunnel_end_final(end), step);
    return is_steered ? count_steered(forwarder, frame, active, step) : step;
}

enum step encap_frame_to(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid,
                         const struct ip6_addr *source)
{
    return UNLIKELY(forwarder->heeds_tunnel_ends) ? encap_frame_by_end(forwarder, frame, sid, source)
                                                  : push_sid_on_frame(forwarder, frame, sid, source);
}
