#include "srv6d/forward/transmit.h"

#include "srv6d/forward/ip.h"
#include "srv6d/forward/link.h"
#include "srv6d/forward/oversize.h"

/* RFC 4861 10 has 5 seconds beside its 1 for retransmission; we keep that ratio. */
enum {
    FIRST_PROBE_DELAY = 5
};

/* Traffic wants the neighbor, so upkeep is to find out whether it is still there (RFC 4861 7.3.3). */
static RARE void start_checking(struct forwarder *forwarder, const struct port *port,
                                struct neighbor *neighbor, enum neighbor_state from)
{
    struct neighbor_cache *cache = port->neighbors;
    nanos delay = FIRST_PROBE_DELAY * MILLISECOND * forwarder->router->desc->node.retransmit_time;
    if (forwarder_is_rehearsal(forwarder))
        return;
    pthread_mutex_lock(&cache->lock);
    if (neighbor->view.state == from && neighbor_find(cache, &neighbor->address) == neighbor)
        neighbor_set(cache, neighbor, from == NEIGHBOR_STALE ? NEIGHBOR_DELAY : NEIGHBOR_RETRYING, NULL,
                     forwarder->now + (from == NEIGHBOR_STALE ? delay : 0));
    pthread_mutex_unlock(&cache->lock);
    forwarder->needs_upkeep = true;
}

bool transmit_can_reach(struct forwarder *forwarder, const struct port *port, const struct ip_addr *next_hop)
{
    if (!port_is_up(port) ||
        next_hop_health(&forwarder->router->state->next_hops, port->id, next_hop) == NEXT_HOP_FALLEN)
        return false;
    struct neighbor *neighbor =
        port->neighbors && next_hop->family ? neighbor_find(port->neighbors, next_hop) : NULL;
    enum neighbor_state state = neighbor ? neighbor_view(neighbor).state : NEIGHBOR_INCOMPLETE;
    if (neighbor && state == NEIGHBOR_FAILED)
        start_checking(forwarder, port, neighbor, state);
    return state != NEIGHBOR_FAILED && state != NEIGHBOR_RETRYING;
}

/* STEP_TRANSMIT once the next hop is the forwarder's last neighbor. */
static APART enum step find_neighbor(struct forwarder *forwarder, struct packet *packet,
                                     const struct port *port)
{
    const struct ip_addr *next_hop = &packet->journey.next_hop;
    struct neighbor *neighbor = neighbor_find(port->neighbors, next_hop);
    union neighbor_view view = neighbor ? neighbor_view(neighbor) : (union neighbor_view){0};
    bool has_failed = view.state == NEIGHBOR_FAILED || view.state == NEIGHBOR_RETRYING;
    /* RFC 9135 6.2: an IRB port also knows what its EVI knows. */
    const struct mac_entry *host =
        port->evi && view.state < NEIGHBOR_STALE ? evi_host(port->evi, 0, next_hop, forwarder->now) : NULL;
    if (neighbor && view.state == NEIGHBOR_STALE)
        start_checking(forwarder, port, neighbor, NEIGHBOR_STALE);
    else if (host)
        view.mac = host->key.mac;
    else if (view.state < NEIGHBOR_STALE && forwarder->assume_neighbors)
        view.mac = PLACEHOLDER_MAC;
    else if (has_failed && packet->journey.flags & TUNNELED_ERROR)
        return step_unreachable(packet, DROP_NEIGHBOR_FAILED, UNREACHABLE_ADDRESS);
    else if (view.state < NEIGHBOR_STALE)
        return STEP_RESOLVE;
    EXPLAIN(forwarder, "neighbor", "%s is at %s", ip_text(next_hop).text, mac_text(&view.mac).text);
    forwarder->last_neighbor = (struct known_neighbor){port, *next_hop, view.mac};
    return STEP_TRANSMIT;
}

static enum step to_neighbor(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    const struct known_neighbor *last = &forwarder->last_neighbor;
    if (last->port != port || !SAME(&last->address, &packet->journey.next_hop)) {
        enum step step = find_neighbor(forwarder, packet, port);
        if (step != STEP_TRANSMIT)
            return step;
    }
    return link_send_to(forwarder, packet, port, &last->mac,
                        ip_version(packet->data) == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6);
}

/* An IRB port is as narrow as the narrowest port of its EVI. */
static size_t port_mtu(const struct port *port)
{
    size_t mtu = SHARED_GET(port->mtu);
    if (UNLIKELY(port->evi))
        VECTOR_EACH(member, &port->evi->ports)
            if (port_is_up(*member) && SHARED_GET((*member)->mtu) < mtu)
                mtu = SHARED_GET((*member)->mtu);
    return mtu;
}

/* It may be an error that a core node tunneled. */
static bool needs_a_look_for_masking(const struct packet *packet, const struct port *port)
{
    const struct journey *journey = &packet->journey;
    if ((journey->flags & (DECAPSULATED | MASK_CHECKED)) != DECAPSULATED || journey->pushed ||
        !(port->vrf->desc->masked || journey->home_vrf->desc->masked))
        return false;
    return ip_version(packet->data) == FAMILY_IP4
               ? ((const struct ip4 *)packet->data)->protocol == PROTO_ICMP4
               : ((const struct ip6 *)packet->data)->next_header == PROTO_ICMP6;
}

enum step transmit(struct forwarder *forwarder, struct packet *packet)
{
    struct port *port = packet->journey.out_port;
    if (UNLIKELY(needs_a_look_for_masking(packet, port)))
        return STEP_MASK;
    if (UNLIKELY(port->untrusted) && ip_is_validation(forwarder->router, packet))
        return step_drop(forwarder, packet, DROP_UNTRUSTED);
    size_t mtu = port_mtu(port);
    if (UNLIKELY(packet->length > mtu) && segment_wire_length(packet) > mtu)
        return oversize(forwarder, packet, mtu, STEP_TRANSMIT);
    return port->framed ? to_neighbor(forwarder, packet, port) : link_send(forwarder, packet, port);
}
