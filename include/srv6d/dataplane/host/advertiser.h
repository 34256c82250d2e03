/* Router advertisements for hosts (RFC 4861 6.2). Every port here is a routed one that carries Ethernet. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Takes note of a valid router solicitation. Any thread may. */
void advertiser_solicit(struct forwarder *forwarder, const struct port *port);

/* The rest is for the control loop. */

/* Follows the port's config and state, and sends what is due. Returns the next deadline. */
nanos advertiser_run_timers(struct forwarder *forwarder, struct port *port);
/* Tells the hosts at once that this router is theirs no longer. */
void advertiser_stop(struct forwarder *forwarder, struct port *port);
