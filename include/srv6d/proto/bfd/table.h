/*
 * Single-hop BFD in asynchronous mode (RFC 5880, RFC 5881). Static routes and the routing protocols ask for
 * sessions as clients (client.h), and those with the same neighbor share one. session.h is the RFC's state
 * machine. Workers receive the packets and run the timers, and a session that goes down takes its next hop
 * out of use at once. So none of that waits for the control loop, which adds and removes sessions and tells
 * their clients.
 *
 * This header has the table of a node's sessions.
 */
#pragma once

#include <pthread.h>

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/proto/bfd/session.h"

struct bfd_client;

struct bfd_neighbor {
    /* Under the table's lock. */
    struct bfd_session session;
    struct ip_addr local;
    bool is_watched, whole_link; /* whether a fall concerns any path; and every one on the port */
    bool was_excused;            /* in the present silence */
    enum reason refused_for;     /* of the peer's last packet, or REASON_COUNT */
    uint64_t generation;
    struct port *port; /* in the router of that generation, or NULL */
    struct watched_next_hop next_hop, link;
    struct hash_link by_peer, by_discriminator;

    /* The control loop's own. */
    VECTOR(struct bfd_client *) clients;
    uint64_t downs_told, falls_told;
    bool up_told;
    nanos unused_since, down_since; /* the second is zero while it is up, and until it is first reviewed */
    char port_name[];
};

/* Called on any thread, with the lock held. */
struct bfd_hooks {
    void (*run_soon)(void *context); /* bfd_table_run() is due earlier than it said */
    void (*changed)(void *context);  /* a session's state has */
    void *context;
};

struct bfd_table {
    struct express_lane lane;
    struct bfd_hooks hooks;
    struct next_hop_watch *next_hops;
    pthread_mutex_t lock;
    VECTOR(struct bfd_neighbor *) neighbors; /* the control loop may read the list without the lock */
    struct hash_table by_peer, by_discriminator;
    uint64_t random;
    nanos next_run;
    bool stopped;
};

struct bfd_table *bfd_table_new(const struct bfd_hooks *hooks, uint64_t seed);
/* Makes it the table of this router and of those after it. */
void bfd_table_attach(struct bfd_table *table, const struct router *router);
/* NULL if there is none. */
struct bfd_table *bfd_table_of(const struct router *router);
/* Tells each peer that the path is going, if there is a forwarder; then nothing is heard, sent or hooked. */
void bfd_table_stop(struct bfd_table *table, struct forwarder *forwarder);
/* Once no worker can be in it. */
void bfd_table_free(void *memory);

/* Queues what is due. Returns when to call again, or NEVER. */
nanos bfd_table_run(struct bfd_table *table, struct forwarder *forwarder);

/* The rest is for the control loop. */
struct bfd_neighbor *bfd_neighbor_find(const struct bfd_table *table, uint32_t port_id,
                                       const struct ip_addr *peer);
/* Its session is passive. */
struct bfd_neighbor *bfd_neighbor_add(struct bfd_table *table, const struct port *port,
                                      const struct ip_addr *peer, const struct ip_addr *local);
void bfd_neighbor_remove(struct bfd_table *table, size_t index);
/* Around a change to what is under the lock. */
void bfd_neighbor_begin(struct bfd_table *table);
void bfd_neighbor_commit(struct bfd_table *table, struct bfd_neighbor *neighbor);

/* In microseconds. An IRB port has no section to give one. */
static inline uint32_t bfd_port_interval(const struct port *port)
{
    return (port->config->bfd_interval ? port->config->bfd_interval : 100) * 1000;
}
