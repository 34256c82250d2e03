/* Checks that several kinds of section share. */
#pragma once

#include "srv6d/config/reader.h"

/* A next hop of a route or a SID. `named` is its `port`, and `found` the port that would be used. */
bool next_hop_check(const struct description *description, const struct ip_addr *next_hop,
                    const struct port_desc *named, const struct port_desc *found, struct problem *problem);
/* Can the policy, which may be NULL, carry packets to this service SID, which may be NULL too? */
bool policy_check_packing(const struct policy_desc *policy, const struct ip6_addr *sid,
                          struct problem *problem);
bool replace_csid_check_format(struct csid_format format, struct problem *problem);

/* Can errors in the ports' sections be why no port of this VRF has some address? */
bool vrf_is_unsure(const struct reader *reader, const struct vrf_desc *vrf);
/* The section of the SID with exactly this address, once SIDs are finished. Or NULL. */
const struct section *sid_section_at(const struct reader *reader, const struct ip6_addr *address);
/* The `finish` and `check` of a [sid]. */
void sid_section_finish(struct reader *reader, struct section *section);
void sid_section_check(struct reader *reader, struct section *section);
