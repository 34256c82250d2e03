/* Who wants a session, and so how long it lives (RFC 5882). */
#include "srv6d/proto/bfd/client.h"

#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/dataplane/punt/punt.h"

/* Time for the peer to hear AdminDown more than once, and for routes to leave a next hop that has fallen. */
#define LINGER (3 * SECOND)

enum {
    ANSWERED_PER_PORT_MAX = 64
};

static struct port *routed_port(const struct router *router, uint32_t id)
{
    struct port *port = router_port_by_id(router, id);
    return port && port->vrf ? port : NULL;
}

static void want_packets(const struct router *router)
{
    bool wanted = bfd_table_of(router)->neighbors.count;
    VECTOR_EACH(port, &router->config->ports)
        wanted |= (*port)->bfd;
    punt_want(router, PUNT_BFD, wanted);
}

static void count_session(const struct router *router, struct port *port, int change)
{
    if (port)
        SHARED_SET(port->bfd_sessions, port->bfd_sessions + change);
    want_packets(router);
}

static struct ip_addr choose_local(const struct router *router, const struct port *port,
                                   const struct bfd_neighbor *neighbor)
{
    const struct ip_addr *peer = &neighbor->next_hop.address;
    VECTOR_EACH(client, &neighbor->clients)
        if ((*client)->request.local.family == peer->family)
            return (*client)->request.local;
    struct ip_addr local = egress_source_on(port, peer);
    const struct ip_addr *other = origin_source(router, port->vrf, port, peer->family);
    return !local.family && other ? *other : local;
}

struct bfd_client *bfd_client_add(const struct router *router, const struct bfd_request *request)
{
    struct bfd_table *table = bfd_table_of(router);
    struct port *port = routed_port(router, request->port_id);
    if (!port)
        return NULL;
    struct bfd_neighbor *neighbor = bfd_neighbor_find(table, port->id, &request->peer);
    if (!neighbor) {
        neighbor = bfd_neighbor_add(table, port, &request->peer, &request->local);
        count_session(router, port, 1);
    }
    struct bfd_client *client = NEW(struct bfd_client);
    *client = (struct bfd_client){.request = *request, .table = table, .neighbor = neighbor};
    VECTOR_PUSH(&neighbor->clients, client);

    struct bfd_session *session = &neighbor->session;
    bfd_neighbor_begin(table);
    if (neighbor->clients.count == 1) {
        /* What happened before it came is not the client's to hear. */
        neighbor->falls_told = session->falls;
        neighbor->whole_link = session->is_fallen = session->passive = false;
        session->has_news |= session->state != BFD_UP;
    }
    if (session->state == BFD_ADMIN_DOWN)
        bfd_session_force(session, BFD_DOWN, BFD_NO_DIAGNOSTIC);
    neighbor->local = choose_local(router, port, neighbor);
    neighbor->is_watched = true;
    neighbor->whole_link |= request->whole_link;
    bfd_neighbor_commit(table, neighbor);
    neighbor->unused_since = 0;
    return client;
}

void bfd_client_remove(struct bfd_client *client)
{
    struct bfd_neighbor *neighbor = client->neighbor;
    bool whole_link = false;
    for (size_t i = neighbor->clients.count; i--;) {
        if (neighbor->clients.items[i] == client)
            VECTOR_REMOVE(&neighbor->clients, i);
        else
            whole_link |= neighbor->clients.items[i]->request.whole_link;
    }
    bfd_neighbor_begin(client->table);
    /* After a fall the peer must go on hearing Down, which AdminDown would take back. */
    if (!neighbor->session.is_fallen || neighbor->clients.count) {
        neighbor->whole_link = whole_link;
        if (!neighbor->clients.count)
            bfd_session_force(&neighbor->session, BFD_ADMIN_DOWN, BFD_SHUT_DOWN);
    }
    bfd_neighbor_commit(client->table, neighbor);
    free(client);
}

bool bfd_is_proven(const struct router *router, uint32_t port_id, const struct ip_addr *peer,
                   bool fallen_counts)
{
    struct bfd_table *table = bfd_table_of(router);
    const struct bfd_neighbor *neighbor = table ? bfd_neighbor_find(table, port_id, peer) : NULL;
    if (!neighbor)
        return false;
    pthread_mutex_lock(&table->lock);
    bool is_proven = neighbor->session.state == BFD_UP || (fallen_counts && neighbor->session.is_fallen);
    pthread_mutex_unlock(&table->lock);
    return is_proven;
}

bool bfd_clients_answer(const struct router *router, const struct report *report, struct bytes packet,
                        nanos now)
{
    struct bfd_table *table = bfd_table_of(router);
    struct port *port = routed_port(router, report->port_id);
    struct ip_summary ip;
    struct bfd_packet message;
    if (!port || !port->config->bfd || !ip_summarize(packet, &ip) || !ip_is_unicast(&ip.source) ||
        !bfd_packet_read(bytes_from(ip.payload, sizeof(struct udp)), &message))
        return false;
    if (bfd_neighbor_find(table, port->id, &ip.source))
        return true;
    /* RFC 5881 6: on a point-to-point link, the peer may have any address. */
    bool is_point_to_point = !port->framed || port->config->isis.mode == ISIS_ACTIVE;
    if ((!is_point_to_point && !address_is_on_link(port, &ip.source)) ||
        port->bfd_sessions >= ANSWERED_PER_PORT_MAX)
        return false;
    struct bfd_neighbor *neighbor = bfd_neighbor_add(table, port, &ip.source, &ip.destination);
    count_session(router, port, 1);
    bfd_neighbor_begin(table);
    bfd_session_receive(&neighbor->session, &message, now);
    bfd_neighbor_commit(table, neighbor);
    return true;
}

void bfd_clients_adopt(const struct router *router)
{
    struct bfd_table *table = bfd_table_of(router);
    VECTOR_EACH(each, &table->neighbors) {
        struct bfd_neighbor *neighbor = *each;
        struct port *port = routed_port(router, neighbor->next_hop.port_id);
        if (!port)
            continue;
        port->bfd_sessions++;
        bfd_neighbor_begin(table);
        bfd_session_set_interval(&neighbor->session, bfd_port_interval(port));
        if (neighbor->clients.count)
            neighbor->local = choose_local(router, port, neighbor);
        else if (!port->config->bfd && neighbor->session.passive)
            bfd_session_force(&neighbor->session, BFD_ADMIN_DOWN, BFD_SHUT_DOWN);
        bfd_neighbor_commit(table, neighbor);
    }
    want_packets(router);
}

void bfd_clients_port_up(const struct router *router, const struct port *port)
{
    struct bfd_table *table = bfd_table_of(router);
    VECTOR_EACH(neighbor, &table->neighbors) {
        if ((*neighbor)->next_hop.port_id != port->id)
            continue;
        bfd_neighbor_begin(table);
        (*neighbor)->session.has_news = true;
        bfd_neighbor_commit(table, *neighbor);
    }
}

/* A client's hook may remove it or any other. */
static void tell_clients(struct bfd_neighbor *neighbor, const struct bfd_status *status)
{
    VECTOR_EACH(client, &neighbor->clients)
        (*client)->must_hear = (*client)->request.fell != NULL;
    for (size_t i = 0; i < neighbor->clients.count;) {
        struct bfd_client *client = neighbor->clients.items[i++];
        if (client->must_hear) {
            client->must_hear = false;
            client->link_is_silent = status->ended_in_silence;
            client->request.fell(client->request.context, status->last_end.text);
            i = 0;
        }
    }
}

/* A session may have gone down and come back while the control loop was busy. */
static void tell_news(struct bfd_neighbor *neighbor, const struct bfd_status *status, bfd_announcer *announce,
                      void *context)
{
    bool has_fallen = neighbor->falls_told != status->falls;
    if (neighbor->downs_told != status->downs) {
        struct bfd_status down = *status;
        down.state = BFD_DOWN;
        down.error = status->last_end;
        announce(context, &down);
        neighbor->up_told = false;
    }
    if (status->state == BFD_UP && !neighbor->up_told)
        announce(context, status);
    neighbor->up_told = status->state == BFD_UP;
    neighbor->downs_told = status->downs;
    neighbor->falls_told = status->falls;
    if (has_fallen)
        tell_clients(neighbor, status);
    VECTOR_EACH(client, &neighbor->clients) {
        if (!(*client)->link_is_silent || status->is_fallen)
            continue;
        (*client)->link_is_silent = false;
        if ((*client)->request.rose)
            (*client)->request.rose((*client)->request.context);
    }
}

/* When the session is to be removed. A passive one stays for as long as its peer speaks. */
static nanos end_of(struct bfd_table *table, struct bfd_neighbor *neighbor, const struct bfd_status *status,
                    nanos now)
{
    if (neighbor->clients.count || (neighbor->session.passive && status->state >= BFD_INIT)) {
        neighbor->unused_since = 0;
        return NEVER;
    }
    if (neighbor->unused_since && now >= neighbor->unused_since + LINGER && status->state >= BFD_INIT) {
        bfd_neighbor_begin(table);
        neighbor->session.is_fallen = false;
        bfd_session_force(&neighbor->session, BFD_ADMIN_DOWN, BFD_SHUT_DOWN);
        bfd_neighbor_commit(table, neighbor);
        neighbor->unused_since = 0;
    }
    if (!neighbor->unused_since)
        neighbor->unused_since = now;
    return neighbor->unused_since + LINGER;
}

nanos bfd_clients_review(const struct router *router, nanos now, bfd_announcer *announce, void *context)
{
    struct bfd_table *table = bfd_table_of(router);
    nanos next = NEVER;
    for (size_t i = 0; i < table->neighbors.count;) {
        struct bfd_neighbor *neighbor = table->neighbors.items[i];
        struct bfd_status status;
        bfd_status_of(router, i, &status);
        if (status.state == BFD_UP)
            neighbor->down_since = 0;
        else if (!neighbor->down_since || neighbor->downs_told != status.downs)
            neighbor->down_since = now;
        tell_news(neighbor, &status, announce, context);
        nanos end = end_of(table, neighbor, &status, now);
        if (end > now) {
            next = time_earlier(next, end);
            i++;
            continue;
        }
        struct port *port = routed_port(router, neighbor->next_hop.port_id);
        bfd_neighbor_remove(table, i);
        count_session(router, port, -1);
    }
    return next;
}
