/* The reflector of seamless BFD. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/proto/bfd/packet.h"

/* Answers a valid control packet that has come to the reflector's port, or says why not. Else REASON_COUNT.
 */
enum reason sbfd_reflect(struct forwarder *forwarder, struct rate *rate, const struct ip_summary *ip,
                         const struct bfd_packet *request);
/* Did it come over the core, from an address that IS-IS leads back to? */
bool sbfd_is_from_domain(const struct router *router, const struct packet *packet,
                         const struct ip_summary *ip);
