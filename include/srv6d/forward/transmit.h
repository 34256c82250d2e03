/* The last stage of a routed packet: the port's MTU, and the next hop's MAC. */
#pragma once

#include "srv6d/forward/step.h"

enum step transmit(struct forwarder *forwarder, struct packet *packet);

/* Neither the port nor the neighbor is known to have failed. Asking sets a failed neighbor to be tried again.
 */
bool transmit_can_reach(struct forwarder *forwarder, const struct port *port, const struct ip_addr *next_hop);
