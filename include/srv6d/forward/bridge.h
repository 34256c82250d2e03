/* Bridging in an EVI (RFC 7432). */
#pragma once

#include "srv6d/forward/step.h"

/* A frame without its tag, from a customer's port or from the EVI's own IRB port. */
enum step bridge_from_port(struct forwarder *forwarder, struct packet *frame, struct port *port);
/* A frame that journey.sid has decapsulated, with Arg.FE2 in journey.argument. */
enum step bridge_from_core(struct forwarder *forwarder, struct packet *frame,
                           const struct ip6_addr *outer_source);

enum step bridge_forward(struct forwarder *forwarder, struct packet *frame);
enum step bridge_to_port(struct forwarder *forwarder, struct packet *frame, struct port *port);
/* To one remote PE. */
enum step bridge_to_core(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid);

/* Split horizon: did the frame come by this port, or from its segment through any PE? */
bool flood_came_from(const struct packet *frame, const struct port *port);
/* Both send copies, and say how many. */
size_t flood_to_ports(struct forwarder *forwarder, const struct packet *frame);
size_t flood_to_core(struct forwarder *forwarder, const struct packet *frame);
