/* ICMP errors that this node originates. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_ERROR: counts the drop, and tells the source if it may. */
void error_handle(struct forwarder *forwarder, struct packet *packet);
