/* IP forwarding: the header checks, the lookup, and what a route does with a packet. */
#include "srv6d/dataplane/forward/ip.h"

#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/packet/checksum.h"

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
    if (packet->checksum_start && !gso_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    return STEP_LOOKUP;
}

static bool is_group_of_link(const struct ip_addr *addr)
{
    if (addr->family == FAMILY_IP6)
        return ip6_is_multicast(&addr->v6) && (addr->bytes[1] & 0xf) == 2;
    return get32(addr->bytes) >> 8 == 0xe00000 || get32(addr->bytes) == UINT32_MAX;
}

/* The destination is of a kind that no table holds. */
static APART enum step unroutable(struct forwarder *forwarder, struct packet *packet)
{
    struct packet_meta *meta = &packet->meta;
    struct ip_addr destination = ip_destination(packet->data);
    bool on_link = !(meta->flags & (DECAPSULATED | SOURCE_ROUTED | ORIGINATED)) && !meta->pushed;
    if (ip_is_link_local(&destination))
        return on_link && membership_has_address(meta->in_port, &destination)
                   ? STEP_ENDPOINT
                   : step_drop(forwarder, packet, DROP_BEYOND_SCOPE);
    if (on_link && !meta->in_port->framed && is_group_of_link(&destination))
        meta->flags |= LINK_GROUP;
    if (destination.family == FAMILY_IP6 && ip6_is_multicast(&destination.v6))
        return on_link ? STEP_LOCAL : step_drop(forwarder, packet, DROP_MULTICAST);
    if (on_link && destination.family == FAMILY_IP4 && get32(destination.bytes) == UINT32_MAX &&
        meta->in_port->config->access.dhcp_servers.count)
        return STEP_LOCAL;
    bool group = destination.family == FAMILY_IP4 &&
                 (destination.bytes[0] >> 4 == 0xe || get32(destination.bytes) == UINT32_MAX);
    return step_drop(forwarder, packet, group ? DROP_MULTICAST : DROP_BAD_DESTINATION);
}

static APART enum step check_odd_addresses(struct forwarder *forwarder, struct packet *packet)
{
    struct ip_addr source = ip_source(packet->data), destination = ip_destination(packet->data);
    if (!ip_is_unicast(&destination) || ip_is_link_local(&destination))
        return unroutable(forwarder, packet);
    if (!ip_is_unicast(&source))
        return step_drop(forwarder, packet, DROP_BAD_SOURCE);
    if (ip_is_link_local(&source))
        packet->meta.flags |= LINK_SOURCE;
    return STEP_LOOKUP;
}

/* The first octet clears nearly every IPv6 address: all that need a closer look start with 00, fe or ff. */
static bool is_plainly_global(const struct ip6_addr *addr)
{
    return (uint8_t)(addr->bytes[0] - 1) < 0xfd;
}

enum step ip_check_addresses(struct forwarder *forwarder, struct packet *packet)
{
    const struct ip4 *ip4 = (const void *)packet->data;
    const struct ip6 *ip6 = (const void *)packet->data;
    bool plain = ip_version(ip6) == FAMILY_IP6
                     ? is_plainly_global(&ip6->source) && is_plainly_global(&ip6->destination)
                     : ip4_is_unicast(&ip4->source) && ip4_is_unicast(&ip4->destination);
    return LIKELY(plain) ? STEP_LOOKUP : check_odd_addresses(forwarder, packet);
}

enum step ip_prepare_lookup(struct forwarder *forwarder, struct packet *packet, struct prefix_query *query)
{
    const struct prefix_table *tables = packet->meta.vrf->tables;
    const void *ip = packet->data;
    if (ip_version(ip) == FAMILY_IP6)
        *query = (struct prefix_query){&tables[1], prefix_key6(&((const struct ip6 *)ip)->destination), NULL};
    else
        *query = (struct prefix_query){&tables[0], prefix_key4(&((const struct ip4 *)ip)->destination), NULL};
    packet->meta.sid = NULL;
    enum step step = ip_check_addresses(forwarder, packet);
    if (UNLIKELY(step != STEP_LOOKUP))
        return step;
    if (UNLIKELY(++packet->meta.passes > PASSES_MAX))
        return step_unreachable(packet, DROP_LOOP, UNREACHABLE_NO_ROUTE);
    return STEP_ROUTE;
}

enum step ip_count_hop(struct packet *packet, enum step next)
{
    unsigned flags = packet->meta.flags, hop_limit = ip_hop_limit(packet->data);
    if (flags & HOP_COUNTED)
        return next;
    /* RFC 4291 2.5.6; and RFC 1812 5.3.4, since every router on the link got such a frame. */
    if (UNLIKELY(flags & (LINK_SOURCE | LINK_GROUP)))
        return step_unreachable(packet, flags & LINK_GROUP ? DROP_MULTICAST : DROP_BEYOND_SCOPE,
                                UNREACHABLE_SCOPE);
    if (UNLIKELY(hop_limit <= 1))
        return step_expired(packet);
    packet->meta.flags = (uint16_t)(flags | HOP_COUNTED | DECREMENTED);
    ip_set_hop_limit(packet->data, (uint8_t)(hop_limit - 1));
    return next;
}

enum step ip_send_via(struct packet *packet, struct port *port, const struct ip_addr *next_hop)
{
    if (UNLIKELY(!port_is_up(port)))
        return step_unreachable(packet, DROP_PORT_DOWN, UNREACHABLE_NO_ROUTE);
    packet->meta.out_port = port;
    packet->meta.next_hop = next_hop->family ? *next_hop : ip_destination(packet->data);
    return ip_count_hop(packet, STEP_TRANSMIT);
}

static RARE void explain_route(struct forwarder *forwarder, const struct packet *packet,
                               const struct path *path)
{
    const struct vrf *vrf = packet->meta.vrf;
    struct ip_addr destination = ip_destination(packet->data);
    struct ip_prefix prefix;
    if (!path || !vrf_match(vrf, &destination, &prefix)) {
        forwarder_explain(forwarder, "route", "VRF %s has no route to %s", vrf->config->name,
                          ip_text(&destination).text);
        return;
    }
    bool names_port = path->port && path->target.kind != ROUTE_LOCAL;
    struct address_text hop = path->next_hop.family ? ip_text(&path->next_hop) : (struct address_text){""};
    const char *detail = path->details->vrf ? path->details->vrf->config->name : hop.text;
    forwarder_explain(forwarder, "route", "%s matches %s in VRF %s: %s%s%s%s%s%s", ip_text(&destination).text,
                      prefix_text(&prefix).text, vrf->config->name, route_kind_name(path->target.kind),
                      *detail ? " " : "", detail, names_port ? " on port " : "",
                      names_port ? path->port->config->name : "", path->target.backup ? " (the backup)" : "");
}

enum step ip_follow_route(struct forwarder *forwarder, struct packet *packet)
{
    struct packet_meta *meta = &packet->meta;
    const struct route *route = meta->route;
    const struct path *path = !route              ? NULL
                              : route->count == 1 ? route->paths[0]
                                                  : path_choose(forwarder, packet, route);
    if (forwarder_is_dry_run(forwarder))
        explain_route(forwarder, packet, path);
    meta->path = path;
    if (!path)
        return step_unreachable(packet, DROP_NO_ROUTE, UNREACHABLE_NO_ROUTE);
    switch ((enum route_kind)path->target.kind) {
    case ROUTE_NEXT_HOP:
    case ROUTE_CONNECTED:
        return ip_send_via(packet, path->port, &path->next_hop);
    case ROUTE_ENCAP:
        return STEP_ENCAP;
    case ROUTE_SID:
        meta->sid = path->sid;
        return STEP_ENDPOINT;
    case ROUTE_LOCAL:
        return ip_version(packet->data) == FAMILY_IP6 ? STEP_ENDPOINT : STEP_LOCAL;
    case ROUTE_LEAK:
        meta->vrf = path->details->vrf;
        meta->flags &= ~FROM_CORE;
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

APART bool ip_is_validation(const struct router *router, const struct packet *packet)
{
    const struct validation_config *validation = &router->config->validation;
    struct ip_summary summary;
    if (!ip_summarize(packet_bytes(packet), &summary) || summary.protocol != PROTO_ICMP6 ||
        !summary.payload.length)
        return false;
    return summary.payload.data[0] == validation->request_type ||
           summary.payload.data[0] == validation->reply_type;
}
