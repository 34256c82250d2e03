/* The state behind tcp.h: the rules, and a flow for each connection whose segments are rewritten. */
#pragma once

#include "srv6d/proto/tcp/tcp.h"

enum tcp_flow_state {
    FLOW_CONNECTING,
    FLOW_INBOUND,
    FLOW_OPEN, /* handed over */
    FLOW_CLOSING,
};

struct tcp_flow {
    struct tcp_connection connection; /* its `stream` is NULL while the host has given none */
    struct tcp_rule *rule;
    enum tcp_flow_state state;
    struct stream_ends inner;
    uint32_t peer_sequence, own_sequence; /* of the two SYNs */
    struct hash_link by_ends, by_host;
    struct timer expiry;
};

struct tcp_rule {
    struct tcp_stack *stack;
    struct tcp_peer peer; /* owns its texts */
    struct tcp_hooks hooks;
    struct hash_link link;
    bool removed; /* and kept for its flows' sake */
    size_t flows, open_flows;
    VECTOR(struct tcp_flow *) loose; /* inbound or closing, oldest first */
    struct rate openings;

    /* What the names stand for in the router of this generation, or NULL. */
    uint64_t generation;
    struct vrf *vrf;
    struct port *port;

    bool is_connecting;
    struct tcp_flow *outbound; /* NULL while the neighbor on `port` is not known */
    struct timer connect_timer;
    /*
     * The last sign of a fault that shows as silence. It explains an attempt to connect that gets no answer.
     */
    struct tcp_failure suspicion;
    nanos suspected_until;
    struct tcp_failure notices[2]; /* by `outgoing`, for the hook; none where the text is empty */
    struct timer notice_timer;

    struct ip_addr neighbor;
    nanos last_advertisement;
    struct timer advertisement_timer;
};

struct tcp_stack {
    struct node *node;
    struct hash_table address_rules, flows_by_ends, flows_by_host;
    VECTOR(struct tcp_rule *) wide_rules; /* for a port or a prefix */
    unsigned last_host;
    struct rate refusals;
};

static inline struct router *tcp_router(const struct tcp_stack *stack)
{
    return stack->node->router;
}

static inline bool tcp_peer_is_address(const struct tcp_peer *peer)
{
    return peer->remote.addr.family && peer->remote.length == family_bits(peer->remote.addr.family);
}

/* flow.c */
struct tcp_rule *tcp_rule_new(struct tcp_stack *stack, const struct tcp_peer *peer);
/* It matches no more, and is freed with its last flow. */
void tcp_rule_release(struct tcp_rule *rule);
/* Brings `vrf` and `port` up to date. False if the config no longer has them. */
bool tcp_rule_locate(struct tcp_rule *rule);
struct tcp_rule *tcp_rule_match(struct tcp_stack *stack, const struct vrf *vrf, uint32_t port_id,
                                const struct ip_addr *remote);
/* The hook hears of it in the loop's next round. With `outgoing`, our attempt to connect ends now. */
__attribute__((format(printf, 4, 5))) void tcp_rule_fail(struct tcp_rule *rule, bool outgoing,
                                                         enum tcp_cause cause, const char *format, ...);
void tcp_rule_end_connect(struct tcp_rule *rule);

/* Zero if all are taken. */
unsigned tcp_flow_free_host(struct tcp_stack *stack);
struct tcp_flow *tcp_flow_new(struct tcp_rule *rule, const struct tcp_connection *connection, unsigned host);
/* A loose flow lasts for some seconds, or until its rule has too many. */
void tcp_flow_set_state(struct tcp_flow *flow, enum tcp_flow_state state);
void tcp_flow_free(struct tcp_flow *flow);
/* `ends` are those of a segment from the peer. */
struct tcp_flow *tcp_flow_find(struct tcp_stack *stack, const struct vrf *vrf, uint32_t port_id,
                               const struct tcp_ends *ends);
struct tcp_flow *tcp_flow_of_host(const struct tcp_stack *stack, unsigned host);
/* The flow after `flow` (or NULL). */
struct tcp_flow *tcp_flow_next(const struct tcp_stack *stack, const struct tcp_flow *flow);
/* Gives the host a segment of the peer's. */
bool tcp_flow_deliver(const struct tcp_flow *flow, const struct tcp_segment *segment, uint16_t segment_size);

/* relay.c. The first two take a PUNT_TCP and a PUNT_TCP_ERROR, with the forwarder begun. */
void tcp_relay_inward(struct tcp_stack *stack, struct forwarder *forwarder, const struct report *report,
                      struct bytes packet);
void tcp_relay_error(struct tcp_stack *stack, struct forwarder *forwarder, const struct report *report,
                     struct bytes packet);
