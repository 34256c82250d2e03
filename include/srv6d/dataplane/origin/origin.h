/*
 * Packets that this node makes, such as ICMP errors, echo replies and probes. They are queued on a forwarder
 * and routed by the same stages as any other packet, so they meet the same tunnels, MTUs and neighbors.
 * path_lookup.h tells a protocol beforehand which port, next hop and source address its packets would get.
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* A packet with room for an upper layer of this length, which origin_payload() points at. Or NULL. */
struct packet *origin_new(struct forwarder *forwarder, unsigned family, size_t payload_length);
uint8_t *origin_payload(const struct packet *packet, unsigned family);
/* Writes the IP header and the upper layer's checksum. */
void origin_seal(struct forwarder *forwarder, struct packet *packet, struct ip_fields fields);

/* A Packet Too Big has come for the IPv6 packet in `quote`, which this node made. */
void origin_learn_mtu(struct forwarder *forwarder, const struct vrf *vrf, const struct ip_summary *quote,
                      unsigned mtu);
/* `next`, or STEP_SPLIT once the packet is cut to the path MTU in meta.vrf. origin_send() does this. */
enum step origin_fit(struct forwarder *forwarder, struct packet *packet, enum step next);

/* Sets a finished packet off in a VRF. One for a link-local address leaves by `link`, which may be NULL. */
void origin_send(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf, struct port *link);
/* Sends it straight to its destination, a neighbor on this port, whatever the routes say. */
void origin_send_on_link(struct forwarder *forwarder, struct packet *packet, struct port *port);

/* The port by which a VRF reaches an address, through leaks too. NULL if it is not behind one. */
const struct port *origin_port_toward(const struct vrf *vrf, const struct ip_addr *addr);
/* Where to route the answer to a packet in `vrf`: there, or in the VRF that `source-sid` pairs it with. */
struct vrf *origin_return_vrf(const struct packet_meta *meta, struct vrf *vrf, const struct ip_addr *sender);

/* The VRF's address, else a port's (`first`, or NULL, before others), else the node's. The core has the
 * node's first. */
const struct ip_addr *origin_source(const struct router *router, const struct vrf *vrf,
                                    const struct port *first, unsigned family);
