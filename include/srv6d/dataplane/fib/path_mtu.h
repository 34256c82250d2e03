/* The path MTUs toward the destinations of this node's own IPv6 packets (RFC 8201). Any thread may use it. */
#pragma once

#include "srv6d/config/model.h"

enum {
    PATH_MTU_SETS = 512,
    PATH_MTU_WAYS = 4
};

/* One word, so that it needs no lock. Destinations that share a fingerprint at worst get smaller fragments.
 */
union path_mtu_entry {
    struct {
        uint16_t fingerprint, mtu;
        uint32_t expires; /* in seconds */
    };
    uint64_t word;
};

/* All zero is an empty one. */
struct path_mtus {
    union path_mtu_entry sets[PATH_MTU_SETS][PATH_MTU_WAYS];
};

/* Zero if none is known now. */
unsigned path_mtu_find(const struct path_mtus *cache, const struct vrf_config *vrf,
                       const struct ip6_addr *destination, nanos now);
/* True if this lowered it. In a full set it replaces the entry that would expire first. */
bool path_mtu_lower(struct path_mtus *cache, const struct vrf_config *vrf, const struct ip6_addr *destination,
                    unsigned mtu, nanos now, nanos lifetime);
void path_mtus_forget(struct path_mtus *cache);
