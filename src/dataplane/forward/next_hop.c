/* Finds a next hop in the neighbor cache, for the packet path. */
#include "srv6d/dataplane/forward/next_hop.h"

/* RFC 4861 10 has 5 seconds beside its 1 for retransmission; we keep that ratio. */
enum {
    FIRST_PROBE_DELAY = 5
};

/* Traffic wants the neighbor, so aging_run() is to find out whether it is still there (RFC 4861 7.3.3). */
static RARE void start_checking(struct forwarder *forwarder, const struct port *port,
                                struct neighbor *neighbor, enum neighbor_state from)
{
    struct neighbor_cache *cache = port->neighbors;
    nanos delay = FIRST_PROBE_DELAY * MILLISECOND * forwarder->router->config->node.retransmit_time;
    if (forwarder_is_dry_run(forwarder))
        return;
    pthread_mutex_lock(&cache->lock);
    if (neighbor->view.state == from && neighbor_find(cache, &neighbor->address) == neighbor)
        neighbor_set(cache, neighbor, from == NEIGHBOR_STALE ? NEIGHBOR_DELAY : NEIGHBOR_RETRYING, NULL,
                     forwarder->now + (from == NEIGHBOR_STALE ? delay : 0));
    pthread_mutex_unlock(&cache->lock);
    forwarder->needs_aging = true;
}

bool next_hop_is_reachable(struct forwarder *forwarder, const struct port *port,
                           const struct ip_addr *next_hop)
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

APART enum step next_hop_find(struct forwarder *forwarder, struct packet *packet, const struct port *port)
{
    const struct ip_addr *next_hop = &packet->meta.next_hop;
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
    else if (has_failed && packet->meta.flags & TUNNELED_ERROR)
        return step_unreachable(packet, DROP_NEIGHBOR_FAILED, UNREACHABLE_ADDRESS);
    else if (view.state < NEIGHBOR_STALE)
        return STEP_RESOLVE;
    EXPLAIN(forwarder, "neighbor", "%s is at %s", ip_text(next_hop).text, mac_text(&view.mac).text);
    forwarder->last_neighbor = (struct known_neighbor){port, *next_hop, view.mac};
    return STEP_TRANSMIT;
}
