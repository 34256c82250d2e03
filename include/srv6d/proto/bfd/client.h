/* Who wants a session, and so how long it lives (RFC 5882). For the control loop. */
#pragma once

#include "srv6d/proto/bfd/status.h"

struct bfd_request {
    uint32_t port_id;
    struct ip_addr peer, local; /* `local` may be FAMILY_NONE, for the port's own */
    bool whole_link;            /* a fall concerns every next hop on the port */
    const char *user;           /* a constant text, such as "isis" */
    /* The session was up and has failed. A peer's AdminDown is no failure. May be NULL, and may unwatch. */
    void (*fell)(void *context, const char *why);
    /* `link_is_silent` ends: the session is up again, or the peer has turned it off. May be NULL. */
    void (*rose)(void *context);
    void *context;
};

struct bfd_client {
    struct bfd_request request;
    struct bfd_table *table;
    struct bfd_neighbor *neighbor;
    bool must_hear;
    bool link_is_silent; /* the session fell for want of packets, and has not risen since */
};

/* Clients of one peer share its session. NULL if there is no such routed port. */
struct bfd_client *bfd_client_add(const struct router *router, const struct bfd_request *request);
/* A session outlasts its last client by some seconds, and so does the mark on a next hop that has fallen. */
void bfd_client_remove(struct bfd_client *client);

/* Is the session with this peer up, or perhaps fallen? It may be one that the peer started. */
bool bfd_is_proven(const struct router *router, uint32_t port_id, const struct ip_addr *peer,
                   bool fallen_counts);

/* Starts a passive session for a PUNT_BFD. False if the caller is not on the link, or there are too many. */
bool bfd_clients_answer(const struct router *router, const struct report *report, struct bytes packet,
                        nanos now);
/* For a new router: the ports' intervals and addresses, and which ports hear BFD. */
void bfd_clients_adopt(const struct router *router);
/* Tries at once the sessions of a port that has come up. */
void bfd_clients_port_up(const struct router *router, const struct port *port);

typedef void bfd_announcer(void *context, const struct bfd_status *status);

/* After the hook `changed`: tells the clients, and ends sessions that nobody wants. Returns when to call
 * again. */
nanos bfd_clients_review(const struct router *router, nanos now, bfd_announcer *announce, void *context);
