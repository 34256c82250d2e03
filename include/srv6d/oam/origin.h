/* Packets that this node makes. */
#pragma once

#include "srv6d/forward/step.h"

/* A packet with room for an upper layer of this length, which origin_payload() points at. Or NULL. */
struct packet *origin_new(struct forwarder *forwarder, unsigned family, size_t payload_length);
uint8_t *origin_payload(const struct packet *packet, unsigned family);
/* Writes the IP header and the upper layer's checksum. */
void origin_seal(struct forwarder *forwarder, struct packet *packet, struct ip_fields fields);

/* Sets a finished packet off in a VRF. One for a link-local address leaves by `link`, which may be NULL. */
void origin_send(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf, struct port *link);

/* The VRF's address, else a port's (`first`, or NULL, before others), else the node's. The core has the
 * node's first. */
const struct ip_addr *origin_source(const struct router *router, const struct vrf *vrf,
                                    const struct port *first, unsigned family);
