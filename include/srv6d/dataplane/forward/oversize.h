/* What becomes of a packet that exceeds an MTU. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Fragments, which go on from `next`; or an error; or for a bridged frame a counted drop. */
enum step oversize(struct forwarder *forwarder, struct packet *packet, size_t mtu, enum step next);

/* The length of the Ethernet header that an IRB port has put between the tunnel and an IP packet. Or zero. */
size_t oversize_routed_header(const struct packet *packet);

/* Tells `monitor`, at a bounded rate. `sid` is NULL when the customer's port is what is too small. */
void oversize_report_frame(struct forwarder *forwarder, const struct port *port, const struct ip6_addr *sid,
                           size_t length, size_t mtu);

/* Segment `index` of an IP packet as it is on a wire: the packet itself unless it is a super-packet. Or NULL.
 */
struct packet *oversize_segment(struct forwarder *forwarder, struct packet *packet, size_t index);
