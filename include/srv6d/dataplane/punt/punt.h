/*
 * Punting: packets for the routing protocols pass from the workers, which receive them, to the control loop,
 * which runs the protocols. Each becomes a REPORT_PUNT, in a bounded queue that holds nothing else. A port
 * that sends more than a trickle may use only half of the queue, so it cannot starve the rest.
 *
 * The sessions of core ports have a queue to themselves, and the budget of their port. All else that a core
 * port brings, out of a tunnel or not, is paid for by its VRF. So no customer's flood competes with them.
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* For the control loop. A kind that nobody wants is refused as by a node without the protocol. */
void punt_want(const struct router *router, enum punt_kind kind, bool wanted);
/* The VRF that the packet was in. NULL if a reload has come between, and it cannot be told. */
struct vrf *punt_vrf(const struct router *router, const struct report *report);
/* As forwarder_drop(), for a packet that a protocol refuses. The forwarder is begun. */
void punt_drop(struct forwarder *forwarder, const struct report *report, struct bytes packet,
               enum reason reason);

/* For a whole packet to this node. False if it is no protocol's. */
bool punt_local(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary);
/* STEP_LLC */
void punt_frame(struct forwarder *forwarder, struct packet *frame);
