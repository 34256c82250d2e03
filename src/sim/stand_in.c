/* The host that stands in for a site's own. */
#include "stand_in.h"

#include "bundle.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/icmp.h"

/* A pinned host asks again for a neighbor that it has not heard for so long, with this pause between. */
#define NEIGHBOR_LIFETIME (30 * SECOND)
#define ASKING_PAUSE (SECOND / 2)

static size_t header_length_at(const struct sim_site *site)
{
    return sizeof(struct ethernet) + sizeof(struct vlan_tag) * (!!site->tags.outer + !!site->tags.inner);
}

static void send_frame(const struct sim_site *site, const struct mac_addr *to, uint16_t type,
                       struct bytes payload)
{
    size_t header_length = header_length_at(site);
    uint8_t *frame = memory_resize(NULL, header_length + payload.length);
    *(struct ethernet *)frame = (struct ethernet){.destination = *to, .source = site->mac};
    uint8_t *tags = frame + offsetof(struct ethernet, type);
    if (site->tags.outer)
        put32(tags, (uint32_t)site->tags.type << 16 | site->tags.outer);
    if (site->tags.inner)
        put32(tags + sizeof(struct vlan_tag), (uint32_t)ETHER_VLAN << 16 | site->tags.inner);
    put16(frame + header_length - sizeof(be16), type);
    memcpy(frame + header_length, payload.data, payload.length);
    struct sim_end *outlet = sim_bundle_outlet(site);
    if (outlet)
        sim_end_send(outlet, (struct bytes){frame, header_length + payload.length});
    free(frame);
}

static void send_discovery(const struct sim_site *site, const struct discovery *message)
{
    uint8_t payload[DISCOVERY_LENGTH_MAX];
    struct mac_addr to;
    size_t length = discovery_write(payload, message, &to);
    send_frame(site, &to, message->claimed.family == FAMILY_IP4 ? ETHER_ARP : ETHER_IP6,
               (struct bytes){payload, length});
}

static void send_packet(const struct sim_site *site, const struct mac_addr *to, struct bytes packet)
{
    send_frame(site, to, ip_version(packet.data) == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6, packet);
}

static struct sim_neighbor *find_neighbor(const struct sim_site *site, const struct ip_addr *address)
{
    VECTOR_EACH(neighbor, &site->neighbors)
        if (SAME(&neighbor->address, address))
            return neighbor;
    return NULL;
}

/* The cache is no part of what the site is, so even a sender with a const site fills it. */
static struct sim_neighbor *neighbor_for(const struct sim_site *site, const struct ip_addr *address)
{
    if (!find_neighbor(site, address))
        VECTOR_PUSH(&((struct sim_site *)site)->neighbors, (struct sim_neighbor){.address = *address});
    return find_neighbor(site, address);
}

static const struct ip_addr *next_hop_toward(const struct sim_site *site, const struct ip_addr *destination)
{
    if (prefix_list_contains(&site->addresses, destination) || ip_is_link_local(destination))
        return destination;
    VECTOR_EACH(gateway, &site->gateways)
        if (gateway->addr.family == destination->family)
            return &gateway->addr;
    return NULL;
}

static void resolve_and_send(const struct sim_site *site, struct bytes packet)
{
    struct ip_addr destination = ip_destination(packet.data);
    const struct ip_addr *next_hop = next_hop_toward(site, &destination),
                         *own = sim_site_address(site, destination.family);
    if (!next_hop || !own)
        return;
    struct sim_neighbor *neighbor = neighbor_for(site, next_hop);
    nanos now = site->router->sim->now;
    if (now - neighbor->heard < NEIGHBOR_LIFETIME) {
        send_packet(site, &neighbor->mac, packet);
        return;
    }
    if (now - neighbor->asked >= ASKING_PAUSE) {
        neighbor->asked = now;
        queue_consume(&neighbor->waiting, queue_length(&neighbor->waiting));
        send_discovery(site, &(struct discovery){.claimed = *own, .mac = site->mac, .other = *next_hop});
    }
    queue_append(&neighbor->waiting, packet.data, packet.length);
}

static void hear_neighbor(const struct sim_site *site, struct sim_neighbor *neighbor,
                          const struct mac_addr *mac)
{
    struct byte_queue *waiting = &neighbor->waiting;
    neighbor->mac = *mac;
    neighbor->heard = site->router->sim->now;
    for (struct ip_summary ip; queue_length(waiting); queue_consume(waiting, ip.length)) {
        const uint8_t *packet = (const uint8_t *)waiting->bytes + waiting->start;
        ip_summarize((struct bytes){packet, queue_length(waiting)}, &ip);
        send_packet(site, mac, (struct bytes){packet, ip.length});
    }
}

/* An answer may come by another leg than the one that asked. */
static void learn_neighbor(const struct sim_site *site, const struct discovery *message)
{
    VECTOR_EACH(leg, &site->router->sim->sites) {
        struct sim_neighbor *neighbor =
            sim_sites_share_host(site, *leg) ? find_neighbor(*leg, &message->claimed) : NULL;
        if (neighbor && !IS_ZERO(&message->mac))
            hear_neighbor(*leg, neighbor, &message->mac);
    }
}

void sim_stand_in_send(const struct sim_site *site, const struct mac_addr *to, struct bytes packet)
{
    const struct port *gateway = to ? NULL : sim_site_gateway(site);
    if (!site->is_framed)
        sim_end_send(site->host, packet);
    else if (site->is_pinned)
        resolve_and_send(site, packet);
    else if (to || gateway)
        send_packet(site, to ? to : &gateway->mac, packet);
}

static void send_echo(const struct sim_site *site, const struct mac_addr *to, struct ip_fields fields,
                      uint8_t type, struct bytes echo)
{
    size_t header_length = ip_fixed_length(fields.source.family),
           start = header_length + offsetof(struct icmp, rest);
    uint8_t *packet = memory_new(start + echo.length);
    packet[header_length] = type;
    memcpy(packet + start, echo.data, echo.length);
    fields.protocol = icmp_protocol(fields.source.family);
    fields.hop_limit = fields.hop_limit ? fields.hop_limit : DEFAULT_HOP_LIMIT;
    ip_write(packet, &fields, start + echo.length - header_length);
    sim_stand_in_send(site, to, (struct bytes){packet, start + echo.length});
    free(packet);
}

void sim_stand_in_ping(const struct sim_site *site, const struct mac_addr *to, struct ip_fields fields,
                       struct bytes echo)
{
    send_echo(site, to, fields, fields.source.family == FAMILY_IP4 ? ICMP4_ECHO : ICMP6_ECHO, echo);
}

void sim_stand_in_solicit(const struct sim_site *site, const struct ip_addr *own,
                          const struct ip_addr *wanted)
{
    send_discovery(site, &(struct discovery){.claimed = *own, .mac = site->mac, .other = *wanted});
}

void sim_stand_in_announce(const struct sim_site *site)
{
    VECTOR_EACH(own, &site->addresses)
        if (site->is_framed)
            send_discovery(site, &(struct discovery){.is_answer = true,
                                                     .claimed = own->addr,
                                                     .mac = site->mac,
                                                     .other = own->addr,
                                                     .overrides = true});
}

static bool list_has(const prefix_list *list, const struct ip_addr *address)
{
    VECTOR_EACH(item, list)
        if (SAME(&item->addr, address))
            return true;
    return false;
}

static bool is_among(const address_list *list, const struct ip_addr *address)
{
    VECTOR_EACH(item, list)
        if (SAME(item, address))
            return true;
    return false;
}

void sim_stand_in_list_next_hops(const struct sim_site *site, address_list *next_hops)
{
    const struct port *port = sim_site_gateway(site);
    if (!port)
        return;
    const struct router *router = site->router->node->router;
    for (const struct path *path = NULL; (path = router_next_path(router, path));) {
        if (path->port == port && path->next_hop.family)
            VECTOR_PUSH(next_hops, path->next_hop);
    }
    VECTOR_EACH(sid, &router->config->sids)
        if ((*sid)->nexthop.family && sid_config_port(router->config, *sid) == port->config)
            VECTOR_PUSH(next_hops, (*sid)->nexthop);
}

/* Does a route or a SID send to this neighbor by the site's gateway? */
static bool is_next_hop(const struct sim_site *site, const struct ip_addr *address)
{
    const struct port *port = sim_site_gateway(site);
    if (!port)
        return false;
    address_list present = {0};
    if (!site->keeps_next_hops)
        sim_stand_in_list_next_hops(site, &present);
    bool is_named = is_among(site->keeps_next_hops ? &site->next_hops : &present, address);
    VECTOR_FREE(&present);
    if (is_named)
        return true;
    const struct route *route = vrf_lookup(port->vrf, address);
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (path->port == port && path->target.kind == ROUTE_NEXT_HOP && !path->next_hop.family)
            return true;
    }
    return false;
}

/* Of the hosts of one LAN or EVI, the first stands in for a next hop that is none of them. */
static bool answers_for(const struct sim_site *site, const struct ip_addr *address)
{
    if (list_has(&site->addresses, address) ||
        (!site->is_pinned && is_among(&site->neighbors_played, address)))
        return true;
    if (site->is_pinned || !is_next_hop(site, address))
        return false;
    const struct sim_site *first = NULL;
    VECTOR_EACH(each, &site->router->sim->sites) {
        const struct sim_site *other = *each;
        if (site->is_bridged ? !other->is_bridged
                             : other->host != site->host || !SAME(&other->tags, &site->tags))
            continue;
        if (list_has(&other->addresses, address) || list_has(&other->gateways, address))
            return false;
        if (!first && other->host && is_next_hop(other, address))
            first = other;
    }
    return first && sim_sites_share_host(first, site);
}

static void answer_discovery(const struct sim_site *site, const struct discovery *question)
{
    bool is_duplicate_check = question->claimed.family == FAMILY_IP6 && IS_ZERO(&question->claimed.v6);
    if (question->is_answer || is_duplicate_check || SAME(&question->claimed, &question->other) ||
        !answers_for(site, &question->other))
        return;
    send_discovery(site, &(struct discovery){.is_answer = true,
                                             .claimed = question->other,
                                             .mac = site->mac,
                                             .other = question->claimed,
                                             .other_mac = question->mac,
                                             .solicited = true,
                                             .overrides = true});
}

/* RFC 1122 4.1.3.1, RFC 4443 3.1. It is what ends a traceroute. */
static void refuse_port(const struct sim_site *site, const struct mac_addr *to, struct bytes packet,
                        const struct ip_summary *ip)
{
    struct fault fault = {.type = ICMP6_UNREACHABLE, .code = UNREACHABLE_PORT};
    struct icmp_error error = {.source = ip->destination,
                               .destination = ip->source,
                               .hop_limit = DEFAULT_HOP_LIMIT,
                               .fault = fault_in_family(fault, ip->source.family),
                               .quote = packet};
    uint8_t message[ICMP6_ERROR_MAX];
    if (icmp_may_answer(ip, fault, false))
        sim_stand_in_send(site, to, (struct bytes){message, icmp_error_write(message, &error)});
}

/* RFC 9293 3.10.7.1: nothing listens on it. */
static void refuse_connection(const struct sim_site *site, const struct mac_addr *to,
                              const struct ip_summary *ip)
{
    const struct tcp *syn = (const void *)ip->payload.data;
    if (ip->fragment || ip->payload.length < sizeof(*syn) ||
        (syn->flags & (TCP_SYN | TCP_ACK | TCP_RST)) != TCP_SYN)
        return;
    uint8_t packet[sizeof(struct ip6) + sizeof(*syn)] = {0};
    size_t header_length = ip_fixed_length(ip->source.family);
    struct tcp reset = {.source = syn->destination,
                        .destination = syn->source,
                        .offset = sizeof(reset) / 4 << 4,
                        .flags = TCP_RST | TCP_ACK};
    put32(&reset.acknowledgment, get32(&syn->sequence) + 1);
    memcpy(packet + header_length, &reset, sizeof(reset));
    ip_write(packet,
             &(struct ip_fields){.source = ip->destination,
                                 .destination = ip->source,
                                 .protocol = PROTO_TCP,
                                 .hop_limit = DEFAULT_HOP_LIMIT},
             sizeof(reset));
    sim_stand_in_send(site, to, (struct bytes){packet, header_length + sizeof(reset)});
}

static void take_packet(const struct sim_site *site, const struct mac_addr *from, struct bytes packet,
                        const struct ip_summary *ip)
{
    const struct sim_observer *observer = &site->router->sim->observer;
    const struct ip_addr *destination = &ip->destination;
    /* A packet for beyond the subnets has come by a route. */
    bool is_beyond = !site->is_pinned && !prefix_list_contains(&site->gateways, destination) &&
                     !prefix_list_contains(&site->addresses, destination) && !ip_is_link_local(destination);
    if (!ip_is_unicast(destination) || (!is_beyond && !answers_for(site, destination)))
        return;
    if (observer->delivery)
        observer->delivery(observer->context, site, packet);
    if (ip->protocol == PROTO_UDP)
        refuse_port(site, from, packet, ip);
    if (ip->protocol == PROTO_TCP)
        refuse_connection(site, from, ip);
    const struct icmp *icmp = icmp_of(ip);
    bool is_ip4 = destination->family == FAMILY_IP4;
    if (icmp && icmp->type == (is_ip4 ? ICMP4_ECHO : ICMP6_ECHO) && !ip->fragment &&
        icmp_checksum_is_good(packet.data, ip))
        send_echo(site, from,
                  (struct ip_fields){
                      .source = *destination, .destination = ip->source, .dont_fragment = ip->dont_fragment},
                  is_ip4 ? ICMP4_ECHO_ANSWER : ICMP6_ECHO_ANSWER,
                  bytes_from(ip->payload, offsetof(struct icmp, rest)));
}

/* A `neighbor` line may give the host another MAC than the one that it has here. */
static bool has_mac(const struct sim_site *site, const struct mac_addr *mac)
{
    return SAME(mac, &site->mac) ||
           (!site->is_pinned && !site->is_bridged && !site->lan && !mac_is_group(mac));
}

/* A real host asks for the sender's MAC before it answers one, and so makes itself known. */
static bool is_ping_to_all_nodes(const struct ip_summary *ip)
{
    return SAME(&ip->destination.v6, &IP6_ALL_NODES) && icmp_of(ip) && icmp_of(ip)->type == ICMP6_ECHO;
}

static void take_frame(const struct sim_site *site, struct bytes frame)
{
    const struct ethernet *header = (const void *)frame.data;
    size_t header_length = header_length_at(site);
    uint16_t type = get16(frame.data + header_length - sizeof(be16));
    struct bytes payload = bytes_from(frame, header_length);
    bool is_own = has_mac(site, &header->destination);
    struct ip_summary ip;
    struct discovery question;
    bool is_ip = (type == ETHER_IP4 || type == ETHER_IP6) && ip_summarize(payload, &ip);
    if (!is_own && !mac_is_group(&header->destination))
        return;
    if (!discovery_is(type, payload)) {
        if (is_ip && is_own)
            take_packet(site, &header->source, payload, &ip);
        if (is_ip && is_ping_to_all_nodes(&ip))
            sim_stand_in_announce(site);
    } else if (is_ip ? discovery_read_ip6(&ip, &question) : discovery_read_arp(payload, &question)) {
        learn_neighbor(site, &question);
        question.mac = header->source;
        answer_discovery(site, &question);
    }
}

void sim_stand_in_take(const struct sim_site *site, struct bytes packet)
{
    struct ip_summary ip;
    if (ip_summarize(packet, &ip))
        take_packet(site, NULL, packet, &ip);
}

/* While it takes a frame on another VLAN of its range, the host is on that one, so its answer is too. */
static void take_if_tagged_alike(struct sim_site *site, struct bytes frame)
{
    const struct ethernet *header = (const void *)frame.data;
    const struct vlan_tag *tags = (const void *)(header + 1);
    struct sim_tags own = site->tags, seen = {0};
    if (frame.length < header_length_at(site) || !sim_bundle_uses(site))
        return;
    if (own.outer)
        seen = (struct sim_tags){get16(&header->type), get16(&tags->control) & VLAN_ID_MASK, 0};
    if (own.inner && get16(&tags->type) == ETHER_VLAN)
        seen.inner = get16(&tags[1].control) & VLAN_ID_MASK;
    if (seen.type == own.type && vlan_set_has(&site->carried, seen.outer))
        site->tags = seen;
    if (SAME(&seen, &site->tags))
        take_frame(site, frame);
    site->tags = own;
}

void sim_stand_in_receive(struct sim_end *end, struct bytes frame)
{
    struct ip_summary ip;
    if (sim_bundle_receive(end, frame))
        return;
    VECTOR_EACH(site, &end->link->sim->sites)
        if ((*site)->host == end && (*site)->is_framed)
            take_if_tagged_alike(*site, frame);
        else if ((*site)->host == end && ip_summarize(frame, &ip))
            take_packet(*site, NULL, frame, &ip);
}
