/* Sending by a port with `rate-out`. dataplane/fib/shaper.h has the queues. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/* For a packet that is ready for the device. True if it may go at once; else it is queued or dropped. */
bool shaping_lets_go(struct forwarder *forwarder, struct packet *packet, struct port *port);

/* Adds to the output what has waited long enough, and says when to call again. Always on the same thread. */
nanos shaping_run(struct forwarder *forwarder);
