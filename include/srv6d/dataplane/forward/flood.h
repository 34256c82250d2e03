/* Broadcast, unknown unicast and multicast, by ingress replication (RFC 7432 8.3, 8.5, 11, 12). */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Split horizon: did the frame come by this port, or from its segment through any PE? */
bool flood_came_from(const struct packet *frame, const struct port *port);
/* Both queue copies for STEP_SPLIT, and say how many. */
size_t flood_to_ports(struct forwarder *forwarder, const struct packet *frame);
size_t flood_to_core(struct forwarder *forwarder, const struct packet *frame);
