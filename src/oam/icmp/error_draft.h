/* Composing an ICMP error and paying for it: what plain errors, relay, tunneling and masking share. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Draws on the budget for an error about this packet in this VRF, and counts a refusal for the VRF. */
bool error_is_affordable(struct forwarder *forwarder, struct vrf *vrf, const struct ip_summary *about,
                         struct fault fault);

/* An error with room for the Node Identification Object that it may need. */
struct error_draft {
    struct icmp_error error;
    uint8_t node_id[NODE_ID_LENGTH_MAX];
};

/* Makes it an error from this node. With no `source`, that is 192.0.0.8. */
void error_from_here(struct error_draft *draft, const struct router *router, const struct ip_addr *source);
/* Makes it show only the VRF's own address, and no object. False, and a drop, if there is no such address. */
bool error_mask(struct forwarder *forwarder, struct icmp_error *error, const struct vrf *vrf,
                const struct port *port, const struct packet *cause);

/* Is this a packet of the SRv6 domain, which an ingress PE may want to see the inside of? */
bool error_needs_whole_quote(const struct router *router, const struct vrf *vrf,
                             const struct ip_summary *about);

/* The error as a packet, after a copy of `transport`. Or NULL. */
struct packet *error_packet(struct forwarder *forwarder, const struct icmp_error *error,
                            struct bytes transport);
