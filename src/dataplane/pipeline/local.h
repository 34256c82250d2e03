/* Packets for this node's own addresses and SIDs. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_LOCAL */
void local_handle(struct forwarder *forwarder, struct packet *packet);

/* The same for a fragment. */
void local_reassemble(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary);
