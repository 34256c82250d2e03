/*
 * Nothing withdraws a route here, so a PE asks its Ethernet segment peers and aliases whether they still hold
 * theirs.
 */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/* Returns when to call again. */
nanos poll_run(struct forwarder *forwarder);

/* A port on a segment has come up. */
void poll_port_returned(struct forwarder *forwarder, struct port *port);

/* False if the reply is to no poll. */
bool poll_receive(struct forwarder *forwarder, const struct reply *reply);
