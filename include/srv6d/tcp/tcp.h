/*
 * TCP for BGP. This node's addresses are not the kernel's, so each connection is given a pair of private
 * ones on an inner TUN device, and its segments are rewritten on their way. All of it runs on the control
 * loop, and no hook is called from inside one of these functions. A hook may call any but tcp_stop().
 */
#pragma once

#include "srv6d/forward/forwarder.h"
#include "srv6d/port/netns.h"

/* What the daemon lends. The three calls are those of a control_host. */
struct tcp_host {
    const struct netns_listener *listener; /* has the loop */
    void *context;
    struct router *(*router)(void *context);
    struct forwarder *(*begin_sending)(void *context);
    void (*finish_sending)(void *context);
};

/* Whose segments pass. An address wins over a port, and a port over a prefix; the longest prefix wins. */
struct tcp_peer {
    const char *vrf;
    /* One address, at full length; a prefix of callers; or FAMILY_NONE: the link-local neighbor on `port`. */
    struct ip_prefix remote;
    const char *port;      /* for a link-local peer; else NULL */
    struct ip_addr source; /* of our own calls. FAMILY_NONE: that of the port which leads to the peer */
    const char *password;  /* RFC 2385; or NULL */
    uint8_t hop_limit;     /* of what we send */
};

struct tcp_connection {
    int fd;        /* connected and non-blocking, with TCP_NODELAY. Only tcp_close() may close it */
    bool outgoing; /* we called */
    struct ip_addr local, remote;
    uint16_t local_port, remote_port;
    uint32_t port_id; /* of the port that the peer's first segment came in by; zero out of a tunnel */
};

enum tcp_cause {
    TCP_NO_ROUTE, /* here or further on; also a port that is down, or no address to call from */
    TCP_NO_ANSWER,
    TCP_REFUSED,
    TCP_PASSWORD, /* wrong, missing or not expected */
    TCP_HOP_LIMIT,
    TCP_NO_RESOURCES,
};

struct tcp_failure {
    enum tcp_cause cause;
    bool outgoing;  /* it ends our tcp_connect(). Otherwise it is about a call of the peer's */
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

/* Makes the inner device. It needs no router yet, so a reload can try it before it commits. */
struct tcp_stack *tcp_start(const struct tcp_host *host, struct problem *problem);
/* After every rule is removed and every connection closed. What was written last is still sent, once. */
void tcp_stop(struct tcp_stack *stack);
/* The kernel's interface with this index has changed, or with zero any may have. */
void tcp_link_changed(struct tcp_stack *stack, int index);

/* Takes each report of the forwarders, and ignores those that are not for it. */
void tcp_receive(struct tcp_stack *stack, const struct report *report, struct bytes packet);

/* From now on the peer may call port 179. Copies its arguments, and outlives reloads. Cannot fail. */
struct tcp_rule *tcp_rule_add(struct tcp_stack *stack, const struct tcp_peer *peer,
                              const struct tcp_hooks *hooks);
/* Gives up a call that is under way. Connections that were handed over live until they are closed. */
void tcp_rule_remove(struct tcp_rule *rule);

/*
 * Calls the peer, which is no prefix, unless a call is under way. Exactly one hook follows within ten
 * seconds: `connected`, or `failed` with `outgoing`.
 */
void tcp_connect(struct tcp_rule *rule);
/* Gives the call up, if there is one, with no hook. */
void tcp_connect_cancel(struct tcp_rule *rule);

/* Frees the connection. What has been written is still delivered, even if input was left unread. */
void tcp_close(struct tcp_connection *connection);
