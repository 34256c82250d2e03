/* draft-varhal-6man-icmp-srv6-vpn: an error about a tunnel becomes one about the packet inside. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* `packet` is an ICMPv6 error for this node, with a good checksum; `outer` is the packet that it quotes. */
void relay_error(struct forwarder *forwarder, struct packet *packet, const struct icmp_error *received,
                 const struct ip_summary *outer);
