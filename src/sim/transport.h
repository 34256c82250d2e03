/*
 * The simulator's stand-in for the kernel's TCP. Its segments are real ones, and pass the node's relay, its
 * forwarding and the links. It has the handshake, retransmission with back-off, FIN and RST (RFC 9293), and
 * no options or congestion control. After a loss it sends again all that is not acknowledged.
 */
#pragma once

#include <urcu/list.h>

#include "srv6d/node/node.h"

struct sim_transport {
    struct node *node;
    struct timers *timers;
    struct timer *turn; /* the node's */
    struct tcp_stack *stack;
    struct cds_list_head sockets;
    struct hash_table by_peer;
};

/* Its context is a sim_transport. */
extern const struct tcp_host sim_tcp_host;

void sim_transport_init(struct sim_transport *transport, struct node *node, struct timers *timers,
                        struct timer *turn);
