/* Answers a lookup from the tables that forward packets. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/packet/lookup.h"

void lookup_at_sid(struct forwarder *forwarder, const struct lookup_query *query,
                   struct lookup_answer *answer);
/* Only `there`, for packets that start in this VRF. */
struct lookup_route lookup_in_vrf(struct forwarder *forwarder, const struct vrf *vrf,
                                  const struct lookup_query *query);
/* The SID that takes a packet for this address in the end, or NULL. */
const struct sid *lookup_sid(const struct router *router, const struct ip6_addr *address);
