/* The node's single-hop sessions (RFC 5881). */
#include "srv6d/proto/bfd/table.h"

#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/network_control.h"

/* The longest silence that is put down to this node's own overload. */
#define EXCUSE_MAX (3 * SECOND)

enum {
    BUCKETS = 16,
    FIRST_SOURCE_PORT = 49152,
    SOURCE_PORTS = 16384
};

static uint64_t hash_of_peer(uint32_t port_id, const struct ip_addr *peer)
{
    return ip6_hash(port_id, &peer->v6);
}

struct bfd_neighbor *bfd_neighbor_find(const struct bfd_table *table, uint32_t port_id,
                                       const struct ip_addr *peer)
{
    uint64_t hash = hash_of_peer(port_id, peer);
    HASH_EACH_MATCH(link, &table->by_peer, hash) {
        struct bfd_neighbor *neighbor = caa_container_of(link, struct bfd_neighbor, by_peer);
        if (neighbor->next_hop.port_id == port_id && SAME(&neighbor->next_hop.address, peer))
            return neighbor;
    }
    return NULL;
}

/* A discriminator serves as its own hash. */
static struct bfd_neighbor *find_discriminator(const struct bfd_table *table, uint32_t discriminator)
{
    const struct hash_table *all = &table->by_discriminator;
    struct hash_link *link = hash_match(all->buckets[discriminator & all->mask], discriminator);
    return link ? caa_container_of(link, struct bfd_neighbor, by_discriminator) : NULL;
}

/* NULL unless it is a routed port that is up. */
static struct port *working_port(struct bfd_neighbor *neighbor, const struct router *router)
{
    if (neighbor->generation != router->generation) {
        neighbor->generation = router->generation;
        neighbor->port = router_port_by_id(router, neighbor->next_hop.port_id);
    }
    return neighbor->port && neighbor->port->vrf && port_is_up(neighbor->port) ? neighbor->port : NULL;
}

/* RFC 5881 4 to 6: over the one hop that is watched, whatever the routes say. */
static void send_packet(struct forwarder *forwarder, struct bfd_neighbor *neighbor,
                        const struct bfd_packet *message)
{
    const struct ip_addr *peer = &neighbor->next_hop.address;
    const size_t length = sizeof(struct udp) + BFD_PACKET_LENGTH;
    struct port *port = working_port(neighbor, forwarder->router);
    struct packet *packet =
        port && neighbor->local.family ? origin_new(forwarder, peer->family, length) : NULL;
    if (!packet)
        return;
    struct udp *udp = (void *)origin_payload(packet, peer->family);
    put16(&udp->source, FIRST_SOURCE_PORT + message->mine % SOURCE_PORTS);
    put16(&udp->destination, BFD_PORT);
    put16(&udp->length, length);
    bfd_packet_write((uint8_t *)(udp + 1), message);
    origin_seal(forwarder, packet,
                (struct ip_fields){.source = neighbor->local,
                                   .destination = *peer,
                                   .protocol = PROTO_UDP,
                                   .hop_limit = LINK_HOP_LIMIT});
    network_control_mark(packet->data);
    origin_send_on_link(forwarder, packet, port);
}

static void send_what_is_due(struct forwarder *forwarder, struct bfd_neighbor *neighbor)
{
    struct bfd_packet message;
    while (bfd_session_transmit(&neighbor->session, forwarder->now, &message))
        send_packet(forwarder, neighbor, &message);
}

static void publish_health(struct bfd_table *table, struct bfd_neighbor *neighbor)
{
    const struct bfd_session *session = &neighbor->session;
    enum next_hop_health health = !neighbor->is_watched || session->state == BFD_UP ? NEXT_HOP_ALIVE
                                  : session->is_fallen                              ? NEXT_HOP_FALLEN
                                                                                    : NEXT_HOP_UNPROVEN;
    next_hop_watch_set(table->next_hops, &neighbor->next_hop, health);
    next_hop_watch_set(table->next_hops, &neighbor->link,
                       neighbor->whole_link && health == NEXT_HOP_FALLEN ? health : NEXT_HOP_ALIVE);
}

static nanos deadline_of(const struct bfd_session *session)
{
    return time_earlier(bfd_session_expiry(session), bfd_session_next_transmission(session));
}

static void settle(struct bfd_table *table, struct bfd_neighbor *neighbor, bool has_changed)
{
    nanos deadline = deadline_of(&neighbor->session);
    publish_health(table, neighbor);
    if (table->stopped)
        return;
    if (has_changed)
        table->hooks.changed(table->hooks.context);
    if (deadline < table->next_run) {
        table->next_run = deadline;
        table->hooks.run_soon(table->hooks.context);
    }
}

/* RFC 5880 6.8.6 and RFC 5881 5. REASON_COUNT if the packet was taken. */
static enum reason take(struct bfd_table *table, struct forwarder *forwarder, struct bfd_neighbor *neighbor,
                        const struct bfd_packet *message, const struct ip_summary *ip)
{
    neighbor->refused_for = ip->hop_limit != LINK_HOP_LIMIT ? DROP_BFD_HOP_LIMIT
                            : message->authenticated        ? DROP_BFD_AUTHENTICATION
                                                            : REASON_COUNT;
    if (neighbor->refused_for != REASON_COUNT || forwarder_is_dry_run(forwarder))
        return neighbor->refused_for;
    enum bfd_state before = neighbor->session.state;
    bool was_fallen = neighbor->session.is_fallen;
    neighbor->was_excused = false;
    bfd_session_receive(&neighbor->session, message, forwarder->now);
    send_what_is_due(forwarder, neighbor);
    settle(table, neighbor, neighbor->session.state != before || neighbor->session.is_fallen != was_fallen);
    return REASON_COUNT;
}

static struct bfd_neighbor *demultiplex(const struct bfd_table *table, const struct port *port,
                                        const struct bfd_packet *message, const struct ip_summary *ip)
{
    struct bfd_neighbor *neighbor = message->yours ? find_discriminator(table, message->yours)
                                                   : bfd_neighbor_find(table, port->id, &ip->source);
    return neighbor && neighbor->next_hop.port_id == port->id && !table->stopped ? neighbor : NULL;
}

static enum express_verdict receive(const struct express_lane *lane, struct forwarder *forwarder,
                                    const struct packet *packet, const struct ip_summary *ip)
{
    struct bfd_table *table = caa_container_of(lane, struct bfd_table, lane);
    const struct port *port = packet->meta.in_port;
    if (!port || packet->meta.flags & (DECAPSULATED | SOURCE_ROUTED) ||
        !(port->config->bfd || SHARED_GET(port->bfd_sessions)))
        return EXPRESS_REFUSED;
    struct bfd_packet message;
    if (!bfd_datagram_read(ip->payload, &message)) {
        forwarder_drop(forwarder, packet, DROP_BFD_MALFORMED);
        return EXPRESS_TAKEN;
    }
    pthread_mutex_lock(&table->lock);
    struct bfd_neighbor *neighbor = demultiplex(table, port, &message, ip);
    enum reason reason = neighbor ? take(table, forwarder, neighbor, &message, ip) : DROP_BFD_NO_SESSION;
    pthread_mutex_unlock(&table->lock);
    if (!neighbor && port->config->bfd && !message.yours && message.state == BFD_DOWN) {
        if (ip->hop_limit == LINK_HOP_LIMIT && !message.authenticated)
            return EXPRESS_PUNT;
        reason = ip->hop_limit == LINK_HOP_LIMIT ? DROP_BFD_AUTHENTICATION : DROP_BFD_HOP_LIMIT;
    }
    if (reason != REASON_COUNT)
        forwarder_drop(forwarder, packet, reason);
    return EXPRESS_TAKEN;
}

/*
 * The silence may be our own doing. If this thread has not run for a while, the peer's packets may wait in a
 * queue; and while a flood overruns the port's queue, they are lost with the rest.
 */
static void excuse_silence(struct bfd_neighbor *neighbor, const struct forwarder *forwarder, nanos lateness)
{
    struct bfd_session *session = &neighbor->session;
    const struct port *port = working_port(neighbor, forwarder->router);
    nanos now = forwarder->now, interval = bfd_session_rx_interval(session);
    if (session->state != BFD_UP || !port || now < bfd_session_expiry(session))
        return;
    const struct device_config *device = port->config->device;
    nanos backlog_at = device ? SHARED_GET(forwarder->router->attachments[device->index].backlog_at) : 0;
    bool is_flooded = backlog_at + interval > now && now < session->last_received + EXCUSE_MAX;
    if (is_flooded || (lateness > interval / 2 && !neighbor->was_excused)) {
        session->excused_until = now + interval;
        neighbor->was_excused = true;
    }
}

nanos bfd_table_run(struct bfd_table *table, struct forwarder *forwarder)
{
    nanos next = NEVER, now = forwarder->now;
    pthread_mutex_lock(&table->lock);
    /* Zero asks for a run at once, and so says nothing of when it was due. */
    nanos lateness = table->next_run && now > table->next_run ? now - table->next_run : 0;
    table->next_run = 0;
    for (size_t i = 0; i < table->neighbors.count && !table->stopped; i++) {
        struct bfd_neighbor *neighbor = table->neighbors.items[i];
        struct bfd_session *session = &neighbor->session;
        if (deadline_of(session) <= now) {
            enum bfd_state before = session->state;
            excuse_silence(neighbor, forwarder, lateness);
            bfd_session_expire(session, now);
            send_what_is_due(forwarder, neighbor);
            settle(table, neighbor, session->state != before);
        }
        next = time_earlier(next, deadline_of(session));
    }
    table->next_run = next;
    pthread_mutex_unlock(&table->lock);
    return next;
}

struct bfd_neighbor *bfd_neighbor_add(struct bfd_table *table, const struct port *port,
                                      const struct ip_addr *peer, const struct ip_addr *local)
{
    size_t name_size = strlen(port->config->name) + 1;
    struct bfd_neighbor *neighbor = memory_new(sizeof(*neighbor) + name_size);
    memcpy(neighbor->port_name, port->config->name, name_size);
    neighbor->next_hop = (struct watched_next_hop){.port_id = port->id, .address = *peer};
    neighbor->link.port_id = port->id;
    neighbor->local = *local;
    neighbor->refused_for = REASON_COUNT;
    uint32_t discriminator;
    do
        discriminator = (uint32_t)(table->random = hash_mix(table->random, table->neighbors.count + 1));
    while (!discriminator || find_discriminator(table, discriminator));
    bfd_session_init(&neighbor->session, discriminator, bfd_port_interval(port));
    neighbor->session.passive = true;
    next_hop_watch_add(table->next_hops, &neighbor->next_hop);
    next_hop_watch_add(table->next_hops, &neighbor->link);

    pthread_mutex_lock(&table->lock);
    hash_grow(&table->by_peer);
    hash_grow(&table->by_discriminator);
    hash_insert(&table->by_peer, &neighbor->by_peer, hash_of_peer(port->id, peer));
    hash_insert(&table->by_discriminator, &neighbor->by_discriminator, discriminator);
    VECTOR_PUSH(&table->neighbors, neighbor);
    pthread_mutex_unlock(&table->lock);
    return neighbor;
}

void bfd_neighbor_remove(struct bfd_table *table, size_t index)
{
    struct bfd_neighbor *neighbor = table->neighbors.items[index];
    pthread_mutex_lock(&table->lock);
    VECTOR_REMOVE(&table->neighbors, index);
    hash_remove(&table->by_peer, &neighbor->by_peer);
    hash_remove(&table->by_discriminator, &neighbor->by_discriminator);
    pthread_mutex_unlock(&table->lock);
    next_hop_watch_remove(table->next_hops, &neighbor->next_hop);
    next_hop_watch_remove(table->next_hops, &neighbor->link);
    VECTOR_FREE(&neighbor->clients);
    retire(neighbor);
}

void bfd_neighbor_begin(struct bfd_table *table)
{
    pthread_mutex_lock(&table->lock);
}

void bfd_neighbor_commit(struct bfd_table *table, struct bfd_neighbor *neighbor)
{
    settle(table, neighbor, true);
    pthread_mutex_unlock(&table->lock);
}

struct bfd_table *bfd_table_new(const struct bfd_hooks *hooks, uint64_t seed)
{
    struct bfd_table *table = NEW(struct bfd_table);
    *table = (struct bfd_table){.lane = {receive}, .hooks = *hooks, .random = seed, .next_run = NEVER};
    pthread_mutex_init(&table->lock, NULL);
    hash_init(&table->by_peer, BUCKETS);
    hash_init(&table->by_discriminator, BUCKETS);
    return table;
}

void bfd_table_attach(struct bfd_table *table, const struct router *router)
{
    if (table->next_hops)
        return;
    table->next_hops = &router->state->next_hops;
    SHARED_SET(router->state->bfd, &table->lane);
}

struct bfd_table *bfd_table_of(const struct router *router)
{
    return router->state->bfd ? caa_container_of(router->state->bfd, struct bfd_table, lane) : NULL;
}

/* Not AdminDown, which would tell the peers that they may go on sending us traffic. */
void bfd_table_stop(struct bfd_table *table, struct forwarder *forwarder)
{
    pthread_mutex_lock(&table->lock);
    table->stopped = true;
    VECTOR_EACH(neighbor, &table->neighbors) {
        if (!forwarder || (*neighbor)->session.state != BFD_UP)
            continue;
        bfd_session_force(&(*neighbor)->session, BFD_DOWN, BFD_PATH_DOWN);
        send_what_is_due(forwarder, *neighbor);
    }
    pthread_mutex_unlock(&table->lock);
}

void bfd_table_free(void *memory)
{
    struct bfd_table *table = memory;
    while (table->neighbors.count)
        bfd_neighbor_remove(table, table->neighbors.count - 1);
    VECTOR_FREE(&table->neighbors);
    hash_free(&table->by_peer);
    hash_free(&table->by_discriminator);
    pthread_mutex_destroy(&table->lock);
    free(table);
}
