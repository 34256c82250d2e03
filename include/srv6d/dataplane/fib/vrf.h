/* A VRF: its two tables, and what it says and sends from. */
#pragma once

#include "srv6d/dataplane/fib/counters.h"
#include "srv6d/dataplane/fib/punt_state.h"
#include "srv6d/dataplane/fib/route.h"
#include "srv6d/lib/prefix/table.h"

/* Packet Too Big has a budget of its own. */
struct error_budget {
    struct rate too_big, other;
};

struct vrf {
    const struct vrf_config *config;
    struct prefix_table tables[2]; /* of struct route_slot, by family_index(); the rib owns them */
    unsigned side;                 /* of each slot */
    size_t route_counts[2];        /* prefixes that packets find; for the control loop */
    /* These four change as SIDs come and go. The pairs are by the inner family. */
    const struct ip6_addr *encap_source[2];
    const struct sid *source[2]; /* the SID at that address, or NULL */
    struct vrf *sites;           /* the other VRF whose SID is its `source-sid`, or NULL */
    struct vrf *borrower;        /* the VRF that has this one as `sites`, if there is just one */
    struct counters *counters;
    struct error_budget budget;
    struct punt_budget punts; /* for what reaches it by a core port, the core's own sessions aside */
};

static inline bool vrf_is_default(const struct vrf *vrf)
{
    return vrf->config->index == 0;
}

static inline const struct route *vrf_route_in(const struct vrf *vrf, const struct route_slot *slot)
{
    return slot ? SHARED_GET(slot->routes[vrf->side]) : NULL;
}

const struct route *vrf_lookup(const struct vrf *vrf, const struct ip_addr *addr);
/* The same as vrf_lookup(), slowly, and with the prefix that matched. */
const struct route *vrf_match(const struct vrf *vrf, const struct ip_addr *addr, struct ip_prefix *prefix);
const struct route *vrf_exact(const struct vrf *vrf, const struct ip_prefix *prefix);

/* Visits routes, IPv4 first, from the first after `after` (or NULL). False if the visitor stopped it. */
bool vrf_walk(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit, void *context);

/* The same for every prefix's slot, whether it has a route or not. */
bool vrf_walk_slots(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit,
                    void *context);
/* The VRF's `address`, else that of a port in it, `first` (or NULL) before the others. NULL if it has none.
 */
const struct ip_addr *vrf_own_address(const struct vrf *vrf, const struct port_config *first,
                                      unsigned family);
