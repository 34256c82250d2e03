/* Bridging in an EVI (RFC 7432). */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* A frame without its tag, from a customer's port or from the EVI's own IRB port. */
enum step bridge_from_port(struct forwarder *forwarder, struct packet *frame, struct port *port);
/* A frame that meta.sid has decapsulated, with Arg.FE2 in meta.argument. */
enum step bridge_from_core(struct forwarder *forwarder, struct packet *frame,
                           const struct ip6_addr *outer_source);

enum step bridge_forward(struct forwarder *forwarder, struct packet *frame);
enum step bridge_to_port(struct forwarder *forwarder, struct packet *frame, struct port *port);
/* To one remote PE. */
enum step bridge_to_core(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid);
