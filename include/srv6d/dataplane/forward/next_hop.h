/* What the packet path asks of the neighbor cache. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_TRANSMIT once meta.next_hop is the forwarder's last neighbor. */
enum step next_hop_find(struct forwarder *forwarder, struct packet *packet, const struct port *port);

/* Neither the port nor the neighbor is known to have failed. Asking sets a failed neighbor to be tried again.
 */
bool next_hop_is_reachable(struct forwarder *forwarder, const struct port *port,
                           const struct ip_addr *next_hop);
