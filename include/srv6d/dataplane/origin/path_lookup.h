/* How this node's own packets would reach an address, and from which of its addresses. */
#pragma once

#include "srv6d/dataplane/forward/step.h"
#include "srv6d/lib/problem.h"

struct egress {
    const struct port *port; /* NULL through a tunnel or another VRF */
    struct ip_addr next_hop;
    bool is_answered; /* the next hop is not known to have failed */
};

/* `link` is the port of a link-local address. False if there is no route, or its port is down. */
bool egress_find(struct forwarder *forwarder, const struct vrf *vrf, const struct port *link,
                 const struct ip_addr *to, struct egress *egress, struct problem *problem);

/* The port's address in the subnet of a neighbor, else its first of that family. FAMILY_NONE if it has none.
 */
struct ip_addr egress_source_on(const struct port *port, const struct ip_addr *neighbor);
/* Is the address in one of the port's subnets, or link-local? */
bool address_is_on_link(const struct port *port, const struct ip_addr *address);
