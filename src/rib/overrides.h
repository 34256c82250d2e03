/*
 * Counts the run-time changes that a reload discards. What was added is marked where it stands; what was
 * deleted from the file's is noted here. A change that the new file makes too is not discarded.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"

struct deleted_route {
    struct ip_prefix prefix;
    struct candidate *line; /* a reference */
};

struct deleted_mac {
    uint32_t evi;
    struct mac_key key;
};

struct overrides {
    VECTOR(struct deleted_route) routes;
    VECTOR(struct ip6_addr) sids;
    VECTOR(struct deleted_mac) macs;
};

/* Before a reload: forgets the deletions that a later change has made good. */
void overrides_prune(struct rib *rib);
/* Once its routes are published: adds to the rib's outcome all but the routes that were added. */
void overrides_end(struct rib *rib, const struct router *previous);
void overrides_free(struct rib *rib);
