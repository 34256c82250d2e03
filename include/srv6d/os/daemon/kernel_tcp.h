/*
 * The daemon's side of a node's TCP. The kernel runs each connection between a pair of private addresses on
 * an inner TUN device, and the node gets its segments from there.
 */
#pragma once

#include "srv6d/node/host.h"
#include "srv6d/os/daemon/tcp_device.h"

struct kernel_tcp {
    struct tcp_stack *stack; /* NULL while the node has none */
    struct tcp_device device;
    ev_io segments, inbound;
    ev_timer repair_timer;
};

struct daemon;

/* Its context is the daemon. */
extern const struct tcp_host kernel_tcp_host;

/* The kernel's interface with this index has changed, or with zero any may have. */
void kernel_tcp_link_changed(struct daemon *daemon, int index);
