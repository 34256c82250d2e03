/*
 * TCP for BGP. The state machine is the host's, such as the kernel's, which does not have this node's
 * addresses. So each connection's peer gets a number, the host knows it by that, and segments are rewritten
 * on their way between the host and the ports. All of it runs on the control loop, and no hook is called from
 * inside one of these functions. A hook may call any but tcp_stop().
 */
#pragma once

#include "srv6d/node/node.h"

/* The numbers of peers. The host may use those below the first for itself. */
enum {
    TCP_FIRST_PEER = 2,
    TCP_PEERS = 0xffff
};

/* Whose segments pass. An address wins over a port, and a port over a prefix; the longest prefix wins. */
struct tcp_peer {
    const char *vrf;
    /*
     * One address, at full length; a prefix of inbound peers; or FAMILY_NONE: the link-local neighbor on
     * `port`.
     */
    struct ip_prefix remote;
    const char *port; /* for a link-local peer; else NULL */
    struct ip_addr
        source;           /* of outbound connections. FAMILY_NONE: that of the port which leads to the peer */
    const char *password; /* RFC 2385; or NULL */
    uint8_t hop_limit;    /* of what we send */
    uint8_t least_hop_limit; /* of what we take (RFC 5082) */
};

struct tcp_connection {
    struct stream *stream; /* only tcp_close() may close it */
    bool outgoing;         /* we opened it */
    struct ip_addr local, remote;
    uint16_t local_port, remote_port;
    uint32_t port_id; /* of the port that the peer's first segment came in by; zero out of a tunnel */
};

enum tcp_cause {
    TCP_NO_ROUTE, /* here or further on; also a port that is down, or no address to connect from */
    TCP_NO_ANSWER,
    TCP_REFUSED,
    TCP_PASSWORD, /* wrong, missing or not expected */
    TCP_HOP_LIMIT,
    TCP_NO_RESOURCES,
};

struct tcp_failure {
    enum tcp_cause cause;
    bool outgoing;  /* it ends our tcp_connect(). Otherwise it is about an inbound connection */
    char text[200]; /* for `last_error`. It never holds a password */
};

struct tcp_hooks {
    /* The hook owns the connection, and may tcp_close() it at once. */
    void (*connected)(void *context, struct tcp_connection *connection);
    void (*failed)(void *context, const struct tcp_failure *failure);
    void *context;
};

struct tcp_stack;
struct tcp_rule;

/* Starts the host's TCP. It needs no router yet, so a reload can try it before it commits. */
struct tcp_stack *tcp_start(struct node *node, struct problem *problem);
/* After every rule is removed and every connection closed. What was written last is still sent, once. */
void tcp_stop(struct tcp_stack *stack);

/* Takes each report of the forwarders, and ignores those that are not for it. */
void tcp_receive(struct tcp_stack *stack, const struct report *report, struct bytes packet);

/* From now on the peer may connect to port 179. Copies its arguments, and outlives reloads. Cannot fail. */
struct tcp_rule *tcp_rule_add(struct tcp_stack *stack, const struct tcp_peer *peer,
                              const struct tcp_hooks *hooks);
/* Cancels a tcp_connect() that is under way. Connections that were handed over live until they are closed. */
void tcp_rule_remove(struct tcp_rule *rule);

/*
 * Connects to the peer, which is no prefix, unless an attempt is under way. Exactly one hook follows within
 * ten seconds: `connected`, or `failed` with `outgoing`.
 */
void tcp_connect(struct tcp_rule *rule);
/* Cancels the attempt, if there is one, with no hook. */
void tcp_connect_cancel(struct tcp_rule *rule);

/* Frees the connection. What has been written is still delivered, even if input was left unread. */
void tcp_close(struct tcp_connection *connection);

/* For the host. */

/* A segment of its own, between node_begin_sending() and node_finish_sending(). `segment_size` is for a
 * super-packet. */
void tcp_output(struct tcp_stack *stack, const struct stream_ends *ends, const struct tcp_segment *segment,
                uint16_t segment_size);
/* A peer's connection is up. False if it is not wanted: the host then closes it. */
bool tcp_accept(struct tcp_stack *stack, const struct stream_ends *ends, struct stream *stream);
/* No segment will pass any more, so each connection's owner is to read the end of its input. */
void tcp_host_failed(struct tcp_stack *stack);
