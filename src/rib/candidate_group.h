/*
 * What candidates that differ only in their SIDs have in common: the key, and all that it depends on. Only
 * lasting ones share a group, and then their SIDs lie in one range. Any other candidate has a group to
 * itself.
 */
#pragma once

#include "state.h"

struct gate {
    size_t references;
    const char *reason; /* NULL while it is open */
    struct cds_list_head dependents;
};

enum candidate_name {
    NAME_PORT,
    NAME_POLICY,
    NAME_TO_VRF,
    NAME_PEER,
    NAME_COUNT
};

/* What makes two candidates one. Up to `names` it has no padding, and is compared as bytes. */
struct candidate_key {
    struct rib_vrf *vrf;
    struct gate *gate;
    struct color_steering *colors;
    struct route_target target; /* with no pointer to a section: the names stand for those */
    uint32_t metric, sid_id;
    uint16_t code_point;
    struct ip_addr next_hop; /* that must be resolved */
    uint8_t origin, rank, preference;
    uint8_t segment_count, compression;
    struct csid_format format;
    _Alignas(8) const char *names[NAME_COUNT];
    const struct ip6_addr *segments;
};

/* A group's place in the list of all that must be looked at again when one thing changes. */
struct dependency {
    struct cds_list_head link;
    struct candidate_group *group; /* NULL if it is in no list */
};

enum dependency_kind {
    ON_GATE,
    ON_NEXT_HOP,
    ON_SID_RANGE,
    ON_PORTS,
    DEPENDENCY_KIND_COUNT
};

struct candidate_group {
    struct hash_link link;
    size_t references;
    uint64_t serial;              /* from 1. Unlike its address, it is the same in each run */
    struct hash_set candidates;   /* by their SIDs. Each has a reference */
    struct candidate_key key;     /* a lasting one's has no SID */
    struct sid *sid;              /* for ROUTE_SID */
    struct policy_config *repair; /* holds the key's segments */
    struct next_hop *next_hop, *sid_route;

    const char *lacks;             /* why it cannot be bound whole, or NULL */
    const char *obstacle;          /* of those of its candidates that are BLOCKED */
    VECTOR(struct path *) by_path; /* what stands for a path whose next hop is not a neighbor */
    struct ip_prefix hull;         /* see sid_tree.h */
    struct ip_prefix to_review;    /* where its SIDs may belong in another range, while sid_range.c looks */
    struct dependency dependencies[]; /* by kind; only a learned one has them */
};

/*
 * A learned path straight to a SID names no section of the config, so it needs no new binding in a reload.
 * These are the paths that a router has very many of.
 */
static inline bool candidate_key_is_lasting(const struct candidate_key *key)
{
    return key->origin > ORIGIN_CONTROL && key->target.kind == ROUTE_ENCAP && !key->segment_count &&
           !key->names[NAME_PORT] && !key->names[NAME_POLICY];
}

static inline bool candidate_names_are_same(const char *a, const char *b)
{
    return a && b ? !strcmp(a, b) : a == b;
}

/* A new reference. `range` is that of the SID, or NULL: the caller keeps its reference to it. */
struct candidate_group *candidate_group_get(struct rib *rib, const struct candidate_key *key,
                                            struct next_hop *range);
void candidate_group_release(struct rib *rib, struct candidate_group *group);
/* For one that is not lasting. */
void candidate_group_set_range(struct rib *rib, struct candidate_group *group, struct next_hop *range);
void candidate_group_release_paths(struct rib *rib, struct candidate_group *group);
/* Do they name the same port, policy, VRF and peer? */
bool candidate_keys_name_alike(const struct candidate_key *a, const struct candidate_key *b);
