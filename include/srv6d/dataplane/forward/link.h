/* The link layer: a packet's first stage, in from a port, and its last, out to one. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

enum step link_receive(struct forwarder *forwarder, struct packet *packet);
/* The stage of STEP_INSPECT. */
enum step link_inspect(struct forwarder *forwarder, struct packet *packet);
/* A frame without its tag, for a routed port. */
enum step link_accept(struct forwarder *forwarder, struct packet *packet, struct port *port);

/* Puts an Ethernet header on, from the port's MAC, and sends the frame. */
enum step link_send_to(struct forwarder *forwarder, struct packet *packet, struct port *port,
                       const struct mac_addr *destination, uint16_t ether_type);
/* Sends what is complete but for the port's tag. */
enum step link_send(struct forwarder *forwarder, struct packet *packet, struct port *port);
/* For a protocol of the device itself: the port may be down, and its tags and filters do not apply. */
void link_send_untagged(struct forwarder *forwarder, struct packet *frame, struct port *port);
