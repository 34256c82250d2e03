/* What an open change holds. Nothing of it is in the router until the commit. */
#pragma once

#include "publish.h"
#include "srv6d/rib/change.h"

/* The operator's paths that a prefix is to have. */
struct staged_prefix {
    struct hash_link link;
    struct vrf_prefix place;
    struct path_set *paths; /* a reference, or NULL for none */
};

/* A copy of an EVI's `mac` lines. */
struct staged_macs {
    struct evi_config *evi;
    VECTOR(struct mac_config) lines;
    VECTOR(struct mac_key) learned, from_file; /* that are to go */
};

struct port_switch {
    struct port_config *port;
    bool enabled;
};

struct change {
    struct rib *rib;
    enum {
        CHANGE_STAGING,
        CHANGE_STALE,
        CHANGE_COMMITTING,
        CHANGE_COMMITTED
    } state;
    struct hash_table by_prefix;
    VECTOR(struct staged_prefix *) prefixes;
    size_t drafted;      /* of those */
    candidate_list list; /* scratch */
    VECTOR(struct sid *) added, deleted;
    VECTOR(struct staged_macs) macs;
    VECTOR(struct port_switch) ports;
};

/* NULL if the change has not touched it. */
struct staged_prefix *staged_prefix_find(const struct change *change, const struct vrf_prefix *place);

/* Each moves what is staged into the router. */
void staged_prefix_draft(struct change *change, const struct staged_prefix *staged);
void staged_sids_commit(struct change *change);
void staged_macs_commit(struct change *change);

/* Each frees what is staged, committed or not. */
void staged_routes_free(struct change *change);
void staged_macs_free(struct change *change);
