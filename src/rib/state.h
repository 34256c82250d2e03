/* What the files of the routing table share. Others use rib.h, change.h, build.h and inspect.h. */
#pragma once

#include "srv6d/rib/build.h"

#include "overrides.h"
#include "policy_state.h"
#include "srv6d/lib/hash_set.h"
#include "srv6d/rib/rib.h"
#include <urcu/list.h>

/* A VRF by its name. After a reload has removed it, this stays for as long as candidates name it. */
struct rib_vrf {
    struct hash_link link;
    struct vrf *running; /* in the present router, or NULL */
    size_t groups;
    size_t route_counts[2];     /* as the drafts have them */
    size_t configured_prefixes; /* the same, of those with a path that is not learned */
    size_t verified_prefixes;   /* and of those with a verdict */
    struct hash_table next_hops, lasting_groups;
    bool is_drafted;
    char name[];
};

struct vrf_prefix {
    struct rib_vrf *vrf;
    struct ip_prefix prefix;
};

struct rib {
    struct router *router; /* the present one */
    struct hash_table vrfs;
    /* A reload binds these two anew. It passes over the lasting ones: see candidate_key_is_lasting(). */
    struct hash_table groups; /* of candidates */
    struct hash_set path_sets;
    struct hash_set lasting_sets;      /* but for those that lie in their candidates */
    uint64_t work;                     /* candidates bound, reviewed or refreshed, and routes selected */
    uint64_t last_serial;              /* of a candidate or a group */
    struct rib_vrf **by_index;         /* as the router's VRFs */
    void *by_sid;                      /* a tsearch() tree of the groups that have SIDs: see sid_tree.h */
    uint32_t hull_lengths;             /* a bit for each length in octets that a hull in it has had */
    struct cds_list_head on_ports;     /* the groups of learned candidates that name a port */
    struct igp_locators *igp_locators; /* or NULL */

    /* What waits for the next publication. */
    VECTOR(struct rib_vrf *) drafted;
    VECTOR(struct path_set *) replaced; /* packets still find these */
    VECTOR(struct vrf_prefix) reconfigured;
    VECTOR(struct ip_prefix) new_core_prefixes; /* IPv6 ones, which may split a range of SIDs */
    VECTOR(struct candidate *) marked;          /* a reference to each that must be refreshed */
    VECTOR(struct next_hop *) moved;            /* and to each that resolves otherwise */
    bool must_resolve; /* a port, a gate or the router has changed, and so may any next hop */
    bool is_new_router, underlay_changed;
    bool needs_indexing;

    bool has_two_routers;             /* packets may still go by the one before the present one */
    VECTOR(struct path_set *) uneven; /* a reference to each lasting set whose two sides differ meanwhile */

    VECTOR(struct change *) open_changes;
    struct change *committing; /* its drafts are half made, so no table may be published */
    struct overrides overrides;
    struct policies policies;
    struct reload_outcome outcome;
    VECTOR(const struct rib_watcher *) watchers;
};

/* NULL if the present router has none of that name. */
struct rib_vrf *rib_vrf_find(const struct rib *rib, const char *name);
/* Finds it even if it is not running, or makes it. */
struct rib_vrf *rib_vrf_get(struct rib *rib, const char *name);
/* Frees those that are neither running nor named. */
void rib_vrfs_sweep(struct rib *rib);

/* Visits all that a table holds. The body may remove `item`. */
#define RIB_EACH(type, item, table)                                                  \
    for (__typeof__(type) *(item) = (void *)hash_next((table), NULL), *after_##item; \
         (item) && (after_##item = (void *)hash_next((table), &(item)->link), true); (item) = after_##item)
