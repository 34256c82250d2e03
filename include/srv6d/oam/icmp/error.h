/*
 * ICMP errors (RFC 792, RFC 4443), also across an SRv6 core, where the source of the offending packet is a PE
 * and not the customer. Either the ingress PE relays the core's error to the customer (relay.h), or the core
 * router sends it on through the packet's own tunnel (tunneling.h). Masking hides the core's addresses in the
 * latter. A forwarding stage only notes the fault; the error is composed here, under a rate limit.
 *
 * This header has the errors that this node originates.
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_ERROR: counts the drop, and tells the source if it may. */
void error_handle(struct forwarder *forwarder, struct packet *packet);
