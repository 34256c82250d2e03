/* The DHCP relay agent (RFC 2131 4.1, RFC 3046). It keeps nothing of a client, and runs on any thread. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* For a packet to this node or to all of its link. False if it is nothing for a relay. */
bool dhcp_relay_take(struct forwarder *forwarder, const struct packet *packet,
                     const struct ip_summary *summary);
/* Is this packet of the node's own, which an ICMP error quotes, a relayed request? */
bool dhcp_relay_sent(const struct ip_summary *quote);
