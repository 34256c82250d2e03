/* What learned paths depend on, and the paths that lead there: a next hop's address, or a range of SIDs. */
#pragma once

#include "state.h"

enum {
    NEXT_HOP_PATHS_MAX = 16
};

struct next_hop {
    struct hash_link link;
    size_t references;
    struct rib_vrf *vrf;
    /* Longer routes than this do not count. For a next hop it is the whole address. */
    struct ip_prefix prefix;
    bool is_sid_range, in_block;
    VECTOR(struct path *) paths; /* each to a neighbor or into a tunnel; backups last */
    uint32_t metric;
    bool is_reached; /* it has paths, or had until a reload took them */
    bool is_own_sid;
    bool passes_untrusted;           /* one of the paths does */
    bool changed;                    /* since its candidates were last refreshed */
    struct cds_list_head followers;  /* the groups of candidates that take its paths for their own */
    struct cds_list_head dependents; /* those that only need it to be reached */
};

/* Each is a new reference. */
struct next_hop *next_hop_get(struct rib *rib, struct rib_vrf *vrf, const struct ip_addr *address);
struct next_hop *next_hop_get_range_of(struct rib *rib, const struct ip6_addr *sid);
void next_hop_release(struct rib *rib, struct next_hop *next_hop);
/* Resolves each of a VRF's anew, by its published tables, and marks the candidates that must follow. */
void next_hops_refresh(struct rib *rib, struct rib_vrf *vrf);
/* For a reload: lets go of the old router's paths. */
void next_hops_unbind(struct rib_vrf *vrf);
