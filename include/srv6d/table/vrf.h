/* A VRF: its two tables, and what it says and sends from. */
#pragma once

#include "srv6d/table/counters.h"
#include "srv6d/table/prefix_table.h"
#include "srv6d/table/rate.h"
#include "srv6d/table/route.h"

/* Packet Too Big has a budget of its own. */
struct error_budget {
    struct rate too_big, other;
};

struct vrf {
    const struct vrf_desc *desc;
    struct prefix_table tables[2];          /* of struct route, by family_index() */
    const struct ip6_addr *encap_source[2]; /* by the inner family; changes as SIDs come and go */
    struct counters *counters;
    struct error_budget budget;
};

static inline bool vrf_is_default(const struct vrf *vrf)
{
    return vrf->desc->index == 0;
}

const struct route *vrf_lookup(const struct vrf *vrf, const struct ip_addr *addr);
const struct route *vrf_exact(const struct vrf *vrf, const struct ip_prefix *prefix);

/* Visits routes, IPv4 first, from the first after `after` (or NULL). False if the visitor stopped it. */
bool vrf_walk(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit, void *context);

/* The VRF's `address`, else that of a port in it, `first` (or NULL) before the others. NULL if it has none.
 */
const struct ip_addr *vrf_own_address(const struct vrf *vrf, const struct port_desc *first, unsigned family);

/* One prefix's change in a table's draft. The caller releases the route that loses, once that is settled. */
struct route_edit {
    struct prefix_table *table;
    struct route *before, *after;
};

typedef bool path_filter(const void *context, const struct path *path);

/* For the control loop. The route as the draft has it; and two edits, false if they would change nothing. */
const struct route *vrf_drafted(const struct vrf *vrf, const struct ip_prefix *prefix);
bool vrf_add_path(struct router *router, struct vrf *vrf, const struct ip_prefix *prefix, struct path *path,
                  struct route_edit *edit);
bool vrf_remove_paths(struct router *router, struct vrf *vrf, const struct ip_prefix *prefix,
                      path_filter *chosen, const void *context, struct route_edit *edit);
