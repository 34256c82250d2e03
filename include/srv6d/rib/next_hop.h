/* An address that learned paths depend on, a next hop or a SID, and the ways that lead to it. */
#pragma once

#include "srv6d/rib/state.h"

enum {
    NEXT_HOP_WAYS_MAX = 16
};

struct next_hop {
    struct hash_link link;
    size_t references;
    struct rib_vrf *vrf;
    struct ip_addr address;
    VECTOR(struct path *) ways; /* each to a neighbor or into a tunnel; backups last */
    uint32_t metric;
    bool is_own_sid;
    bool changed; /* since its candidates were last refreshed */
};

/* A new reference. */
struct next_hop *next_hop_get(struct rib *rib, struct rib_vrf *vrf, const struct ip_addr *address);
void next_hop_release(struct rib *rib, struct next_hop *next_hop);
/* Resolves each of a VRF's anew, by its published tables. True if any has changed. */
bool next_hops_refresh(struct rib *rib, struct rib_vrf *vrf);
/* For a reload: lets go of the old router's paths. */
void next_hops_unbind(struct rib_vrf *vrf);
