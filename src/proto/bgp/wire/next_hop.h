/* The next hop field of MP_REACH_NLRI, in all its forms. */
#pragma once

#include "srv6d/proto/bgp/wire/nlri.h"

/* False if the family has no form of that length. `link_local` is left alone if the field has none. */
bool bgp_next_hop_read(enum bgp_family family, struct bytes field, struct ip_addr *next_hop,
                       struct ip6_addr *link_local);
/* Writes the field without its length. `link_local` may be zero. */
void bgp_next_hop_write(struct writer *writer, enum bgp_family family, const struct ip_addr *next_hop,
                        const struct ip6_addr *link_local);
