/* The data plane's timers. The control loop calls these, and then pipeline_run(). */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/*
 * Neighbor and MLD timers, the expiry of learned state, and multihoming polls. Returns when to call again, or
 * NEVER.
 */
nanos aging_run(struct forwarder *forwarder);

/* After port_is_up() has changed, and at start: announces the port's MAC and groups, or forgets what it had
 * learned. */
void aging_port_changed(struct forwarder *forwarder, const struct port *port);
