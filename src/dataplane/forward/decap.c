/* The upper layer of a packet at its last segment: decapsulation, or a message for this node. */
#include "endpoint.h"
#include "srv6d/dataplane/forward/bridge.h"
#include "srv6d/dataplane/forward/ip.h"
#include "vpws.h"

/* The inner packet gets fresh metadata, but this node counts one hop for the two together. */
static void remove_outer(struct forwarder *forwarder, struct packet *packet, size_t length)
{
    struct packet_meta *meta = &packet->meta;
    count_traffic(forwarder, meta->sid->counters, TRAFFIC_IN_PACKETS, packet);
    packet_pull(packet, length);
    if (meta->pushed > length) {
        meta->pushed -= length;
        meta->levels--;
    } else {
        meta->pushed = meta->levels = 0;
        meta->flags &= ~CARRIES_FRAME;
    }
    meta->flags =
        (meta->flags & ~(TUNNELED_ERROR | SOURCE_ROUTED | LINK_SOURCE | FROM_TUNNEL_HEAD)) | DECAPSULATED;
    meta->flow = 0;
}

/* RFC 6040 4.2. False if the packet must be dropped. */
static bool carry_ecn(void *inner, unsigned outer_ecn)
{
    if (LIKELY(outer_ecn == ECN_NOT_CAPABLE || outer_ecn == ECN_CAPABLE_0))
        return true;
    unsigned inner_ecn = ip_traffic_class(inner) & ECN_MASK;
    if (inner_ecn == ECN_NOT_CAPABLE)
        return outer_ecn != ECN_CONGESTED;
    if (inner_ecn != ECN_CONGESTED)
        ip_set_ecn(inner, outer_ecn);
    return true;
}

static RARE void note_tunnel_head(struct packet_meta *meta, const struct ip6 *outer)
{
    meta->next_hop = ip_from6(&outer->source);
    if (meta->flags & FROM_CORE)
        meta->flags |= FROM_TUNNEL_HEAD;
}

static enum step decapsulate_ip(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor)
{
    struct packet_meta *meta = &packet->meta;
    const struct sid *sid = meta->sid;
    const struct ip6 *outer = (const void *)packet->data;
    unsigned family = cursor.protocol == PROTO_IP4 ? FAMILY_IP4 : FAMILY_IP6;
    uint8_t *inner = packet_at(packet, cursor.offset, ip_fixed_length(family));
    if (!inner || ip_version(inner) != family)
        return step_drop(forwarder, packet, inner ? DROP_BAD_HEADER : DROP_TRUNCATED);
    if (!carry_ecn(inner, ip_traffic_class(outer) & ECN_MASK))
        return step_drop(forwarder, packet, DROP_CONGESTION);
    /* RFC 3443 2.1. USD ends a repair path, which always shows. */
    bool is_service = behavior_is_service(sid->behavior);
    uint8_t hop_limit = ip_hop_limit(inner);
    if (outer->hop_limit < hop_limit && !(is_service && sid->vrf->config->pipe))
        ip_set_hop_limit(inner, outer->hop_limit);
    remove_outer(forwarder, packet, cursor.offset);
    if (UNLIKELY(hop_limit == LINK_HOP_LIMIT))
        note_tunnel_head(meta, outer);
    EXPLAIN(forwarder, "decap", "removes %zu octets; IPv%u to %s goes on in VRF %s", cursor.offset, family,
            ip_text((struct ip_addr[]){ip_destination(inner)}).text, sid->vrf->config->name);
    if (is_service || !vrf_is_default(sid->vrf))
        meta->flags &= ~FROM_CORE;
    if (meta->pushed) /* this node's own repair header; the packet's home is still where it came from */
        meta->vrf = sid->vrf;
    else
        step_enter_vrf(forwarder, packet, sid->vrf);
    if (!sid->port)
        return STEP_IP;
    enum step step = ip_check(forwarder, packet);
    if (step == STEP_LOOKUP)
        step = ip_check_addresses(forwarder, packet);
    return step == STEP_LOOKUP ? ip_send_via(packet, sid->port, &sid->config->nexthop) : step;
}

/* The 16 bits after the SID, else the last 16 as they were sent; with REPLACE-CSID as RFC 9800 4.2.7 says. */
static uint16_t filter_argument(const struct sid *sid, const struct ip6 *outer, const struct srh *srh)
{
    if (sid->behavior != BEHAVIOR_END_DT2M || sid->length == 128)
        return 0;
    ip6_bits argument = ip6_to_bits(&outer->destination) & ~ip6_mask(sid->length);
    if (sid->flavors & FLAVOR_REPLACE_CSID && srh && srh->length >= 2) {
        unsigned index = (unsigned)argument & csid_index_mask(sid->format);
        if (index)
            return (uint16_t)csid_at(&srh->segments[0], sid->format, index - 1);
    }
    uint16_t first = sid->length < 112 ? (uint16_t)(argument >> (112 - sid->length)) : 0;
    uint16_t last = (uint16_t)argument ? (uint16_t)argument : (uint16_t)(argument >> SHARED_GET(sid->shift));
    return first ? first : last;
}

static APART enum step decapsulate_frame(struct forwarder *forwarder, struct packet *packet, size_t offset,
                                         const struct srh *srh)
{
    struct packet_meta *meta = &packet->meta;
    const struct ip6 *outer = (const void *)packet->data;
    struct ip6_addr source = outer->source;
    if (!PACKET_AT(packet, offset, struct ethernet))
        return step_drop(forwarder, packet, DROP_TRUNCATED);
    meta->argument = filter_argument(meta->sid, outer, srh);
    remove_outer(forwarder, packet, offset);
    meta->flags = (meta->flags & ~(FROM_CORE | HOP_COUNTED | DECREMENTED)) | FRAMED;
    meta->path = NULL;
    EXPLAIN(forwarder, "decap", "removes %zu octets from a frame", offset);
    if (packet->checksum_start && !gso_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    return meta->sid->evi ? bridge_from_core(forwarder, packet, &source) : vpws_from_core(forwarder, packet);
}

enum step endpoint_upper_layer(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor,
                               const struct srh *srh)
{
    const struct sid *sid = packet->meta.sid;
    bool is_ip = cursor.protocol == PROTO_IP4 || cursor.protocol == PROTO_IP6;
    if (behavior_carries(sid->behavior, cursor.protocol) || (is_ip && sid->flavors & FLAVOR_USD))
        return is_ip ? decapsulate_ip(forwarder, packet, cursor)
                     : decapsulate_frame(forwarder, packet, cursor.offset, srh);
    /* RFC 8986 4.1.1. These are the upper layers that ping and traceroute need (RFC 9259). */
    if (cursor.protocol != PROTO_ICMP6 && cursor.protocol != PROTO_UDP && cursor.protocol != PROTO_FRAGMENT)
        return step_bad_parameter(packet, DROP_UPPER_LAYER, PARAMETER_SR_UPPER_LAYER, cursor.offset);
    if (cursor.protocol != PROTO_FRAGMENT)
        count_traffic(forwarder, sid->counters, TRAFFIC_IN_PACKETS, packet);
    return STEP_LOCAL;
}
