#include "srv6d/forward/ip.h"

#include "srv6d/forward/encap.h"
#include "srv6d/forward/path_choice.h"
#include "srv6d/wire/checksum.h"

/* The ones' complement sum does not depend on byte order, so the common header needs no swapping. */
static bool ip4_checksum_is_good(const struct ip4 *ip)
{
    if (ip4_header_length(ip) != sizeof(*ip))
        return !checksum_finish(checksum_add(0, ip, ip4_header_length(ip)));
    uint32_t words[5];
    memcpy(words, ip, sizeof(words));
    return ((uint64_t)words[0] + words[1] + words[2] + words[3] + words[4]) % 0xffff == 0;
}

/* RFC 1812 5.2.2, RFC 8200 3 */
enum step ip_check(struct forwarder *forwarder, struct packet *packet)
{
    const struct ip4 *ip4 = PACKET_AT(packet, 0, struct ip4);
    size_t length;
    if (!ip4)
        return step_drop(forwarder, packet, DROP_TRUNCATED);
    if (ip_version(ip4) == FAMILY_IP6) {
        length = sizeof(struct ip6) + get16(&((const struct ip6 *)ip4)->payload_length);
    } else {
        length = get16(&ip4->total_length);
        if (ip_version(ip4) != FAMILY_IP4 || ip4_header_length(ip4) < sizeof(*ip4) ||
            ip4_header_length(ip4) > length)
            return step_drop(forwarder, packet, DROP_BAD_HEADER);
        if (length <= packet->length && !ip4_checksum_is_good(ip4))
            return step_drop(forwarder, packet, DROP_BAD_CHECKSUM);
    }
    if (length > packet->length)
        return step_drop(forwarder, packet, DROP_TRUNCATED);
    packet->length = (uint32_t)length;
    if (packet->checksum_start && !segment_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    return STEP_LOOKUP;
}

/* The destination is of a kind that no table holds. */
static enum step unroutable(struct forwarder *forwarder, struct packet *packet)
{
    const struct journey *journey = &packet->journey;
    struct ip_addr destination = ip_destination(packet->data);
    bool on_link = !(journey->flags & (DECAPSULATED | SOURCE_ROUTED | ORIGINATED)) && !journey->pushed;
    if (ip_is_link_local(&destination))
        return on_link && port_has_address(journey->in_port, &destination)
                   ? STEP_ENDPOINT
                   : step_drop(forwarder, packet, DROP_BEYOND_SCOPE);
    if (destination.family == FAMILY_IP6 && ip6_is_multicast(&destination.v6))
        return on_link && journey->in_port->framed ? STEP_LOCAL
                                                   : step_drop(forwarder, packet, DROP_MULTICAST);
    bool group = destination.family == FAMILY_IP4 &&
                 (destination.bytes[0] >> 4 == 0xe || get32(destination.bytes) == UINT32_MAX);
    return step_drop(forwarder, packet, group ? DROP_MULTICAST : DROP_BAD_DESTINATION);
}

enum step ip_prepare_lookup(struct forwarder *forwarder, struct packet *packet, struct prefix_query *query)
{
    bool routable, from_one_node;
    if (ip_version(packet->data) == FAMILY_IP6) {
        const struct ip6 *ip = (const void *)packet->data;
        routable = ip6_is_unicast(&ip->destination) && !ip6_is_link_local(&ip->destination);
        from_one_node = ip6_is_unicast(&ip->source);
        *query = (struct prefix_query){&packet->journey.vrf->tables[1], prefix_key6(&ip->destination), NULL};
    } else {
        const struct ip4 *ip = (const void *)packet->data;
        routable = ip4_is_unicast(&ip->destination);
        from_one_node = ip4_is_unicast(&ip->source);
        *query = (struct prefix_query){&packet->journey.vrf->tables[0], prefix_key4(&ip->destination), NULL};
    }
    packet->journey.sid = NULL;
    if (UNLIKELY(!routable))
        return unroutable(forwarder, packet);
    if (UNLIKELY(!from_one_node))
        return step_drop(forwarder, packet, DROP_BAD_SOURCE);
    if (UNLIKELY(++packet->journey.passes > PASSES_MAX))
        return step_unreachable(packet, DROP_LOOP, UNREACHABLE_NO_ROUTE);
    return STEP_ROUTE;
}

enum step ip_count_hop(struct packet *packet, enum step next)
{
    const struct ip6 *ip = (const void *)packet->data;
    if (packet->journey.flags & HOP_COUNTED)
        return next;
    /* RFC 4291 2.5.6 */
    if (UNLIKELY(ip_version(ip) == FAMILY_IP6 && ip6_is_link_local(&ip->source)))
        return step_unreachable(packet, DROP_BEYOND_SCOPE, UNREACHABLE_SCOPE);
    /* RFC 1812 5.3.4. On a shared link every router would forward it. */
    if (UNLIKELY(packet->journey.flags & LINK_GROUP))
        return step_unreachable(packet, DROP_MULTICAST, UNREACHABLE_NO_ROUTE);
    if (UNLIKELY(ip_is_spent(packet)))
        return step_expired(packet);
    ip_set_hop_limit(packet->data, ip_hop_limit(packet->data) - 1);
    packet->journey.flags |= HOP_COUNTED | DECREMENTED;
    return next;
}

enum step ip_send_via(struct packet *packet, struct port *port, const struct ip_addr *next_hop)
{
    if (UNLIKELY(!port_is_up(port)))
        return step_unreachable(packet, DROP_PORT_DOWN, UNREACHABLE_NO_ROUTE);
    packet->journey.out_port = port;
    packet->journey.next_hop = next_hop->family ? *next_hop : ip_destination(packet->data);
    return ip_count_hop(packet, STEP_TRANSMIT);
}

static void explain_route(struct forwarder *forwarder, const struct packet *packet, const struct path *path)
{
    const struct vrf *vrf = packet->journey.vrf;
    struct ip_addr destination = ip_destination(packet->data);
    struct ip_prefix prefix;
    if (!path || !prefix_table_match(&vrf->tables[family_index(destination.family)], &destination, &prefix)) {
        forwarder_explain(forwarder, "route", "VRF %s has no route to %s", vrf->desc->name,
                          ip_text(&destination).text);
        return;
    }
    bool names_port = path->port && path->target.kind != ROUTE_LOCAL;
    struct address_text hop = path->next_hop.family ? ip_text(&path->next_hop) : (struct address_text){""};
    const char *detail = path->vrf ? path->vrf->desc->name : hop.text;
    forwarder_explain(forwarder, "route", "%s matches %s in VRF %s: %s%s%s%s%s%s", ip_text(&destination).text,
                      prefix_text(&prefix).text, vrf->desc->name, route_kind_name(path->target.kind),
                      *detail ? " " : "", detail, names_port ? " on port " : "",
                      names_port ? path->port->desc->name : "", path->target.backup ? " (the backup)" : "");
}

enum step ip_follow_route(struct forwarder *forwarder, struct packet *packet)
{
    struct journey *journey = &packet->journey;
    const struct route *route = journey->route;
    const struct path *path = !route              ? NULL
                              : route->count == 1 ? route->paths[0]
                                                  : path_choose(forwarder, packet, route);
    if (forwarder_is_rehearsal(forwarder))
        explain_route(forwarder, packet, path);
    journey->path = path;
    if (!path)
        return step_unreachable(packet, DROP_NO_ROUTE, UNREACHABLE_NO_ROUTE);
    switch ((enum route_kind)path->target.kind) {
    case ROUTE_NEXT_HOP:
    case ROUTE_CONNECTED:
        return ip_send_via(packet, path->port, &path->next_hop);
    case ROUTE_ENCAP:
        return encap_for_route(forwarder, packet);
    case ROUTE_SID:
        journey->sid = path->sid;
        return STEP_ENDPOINT;
    case ROUTE_LOCAL:
        return ip_version(packet->data) == FAMILY_IP6 ? STEP_ENDPOINT : STEP_LOCAL;
    case ROUTE_LEAK:
        journey->vrf = path->vrf;
        journey->flags &= ~FROM_CORE;
        return STEP_LOOKUP;
    case ROUTE_BROADCAST:
        return step_drop(forwarder, packet, DROP_MULTICAST);
    case ROUTE_BLACKHOLE:
        return step_drop(forwarder, packet, DROP_BLACKHOLE);
    case ROUTE_PROHIBIT:
        return step_unreachable(packet, DROP_PROHIBITED, UNREACHABLE_PROHIBITED);
    case ROUTE_LOCATOR:
        return step_unreachable(packet, DROP_UNKNOWN_SID, UNREACHABLE_NO_ROUTE);
    case ROUTE_UNREACHABLE:
        break;
    }
    return step_unreachable(packet, DROP_UNREACHABLE, UNREACHABLE_NO_ROUTE);
}

bool ip_is_validation(const struct router *router, const struct packet *packet)
{
    const struct validation_desc *validation = &router->desc->validation;
    struct ip_summary summary;
    if (!ip_summarize(packet_bytes(packet), &summary) || summary.protocol != PROTO_ICMP6 ||
        !summary.payload.length)
        return false;
    return summary.payload.data[0] == validation->request_type ||
           summary.payload.data[0] == validation->reply_type;
}
