/* A path as its source stated it, and what it comes to in the present router. */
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

/* A candidate's place in the list of all that must be looked at again when one thing changes. */
struct dependency {
    struct cds_list_head link;
    struct candidate *candidate; /* NULL if it is in no list */
};

enum dependency_kind {
    ON_GATE,
    ON_NEXT_HOP,
    ON_SID_RANGE,
    ON_PORTS,
    DEPENDENCY_KIND_COUNT
};

struct candidate {
    struct hash_link link;
    size_t references;
    uint64_t serial; /* from 1. Unlike its address, it is the same in each run */
    struct candidate_key key;
    struct sid *sid;              /* for ROUTE_SID */
    struct policy_config *repair; /* holds the key's segments */
    struct next_hop *next_hop, *sid_route;

    struct path *path;             /* NULL between a reload's start and its binding */
    const char *lacks;             /* why it cannot be bound whole, or NULL */
    VECTOR(struct path *) by_path; /* what stands for a path whose next hop is not a neighbor */
    const char *unusable;
    bool is_dropped; /* by its policy, which has no valid path */
    bool changed;    /* by the latest refresh */
    bool is_marked;
    struct cds_list_head memberships; /* of the path sets that hold it */
    struct dependency dependencies[]; /* by kind; only a learned one has them */
};

static inline void dependency_add(struct candidate *candidate, enum dependency_kind kind,
                                  struct cds_list_head *list)
{
    candidate->dependencies[kind].candidate = candidate;
    cds_list_add_tail(&candidate->dependencies[kind].link, list);
}

/* The next publication refreshes it. */
static inline void candidate_mark(struct rib *rib, struct candidate *candidate)
{
    if (candidate->is_marked)
        return;
    candidate->is_marked = true;
    candidate->references++;
    VECTOR_PUSH(&rib->marked, candidate);
}

static inline void dependencies_mark(struct rib *rib, struct cds_list_head *list)
{
    struct dependency *dependency;
    cds_list_for_each_entry(dependency, list, link) candidate_mark(rib, dependency->candidate);
}

static inline bool candidate_is_learned(const struct candidate *candidate)
{
    return candidate->key.origin > ORIGIN_CONTROL;
}

static inline bool candidate_is_written(const struct candidate *candidate)
{
    return candidate->key.origin == ORIGIN_STATIC || candidate->key.origin == ORIGIN_CONTROL;
}

static inline bool candidate_is_indirect(const struct candidate *candidate)
{
    return candidate->key.target.kind == ROUTE_NEXT_HOP && candidate->next_hop;
}

/* The route that stands for a locator which the IGP has lost: see igp_locators.h. */
static inline bool candidate_is_lost_locator(const struct candidate *candidate)
{
    return candidate->key.origin == ORIGIN_ISIS && candidate->key.target.kind == ROUTE_UNREACHABLE;
}

/* Does it lead to another PE's service? */
static inline bool candidate_is_remote(const struct candidate *candidate)
{
    return candidate->key.target.kind == ROUTE_ENCAP && !candidate->repair;
}

/*
 * A learned path straight to a SID names no section of the config, so it needs no new binding in a reload.
 * These are the paths that a router has very many of.
 */
static inline bool candidate_key_is_lasting(const struct candidate_key *key)
{
    return key->origin > ORIGIN_CONTROL && key->target.kind == ROUTE_ENCAP && !key->segment_count &&
           !key->names[NAME_PORT] && !key->names[NAME_POLICY];
}

/* What keeps a learned path from use, its next hop and SID aside. Or NULL. */
static inline const char *candidate_why_unusable(const struct candidate *candidate)
{
    const struct gate *gate = candidate->key.gate;
    if (gate && gate->reason)
        return gate->reason;
    if (candidate->lacks)
        return candidate->lacks;
    if (candidate->is_dropped)
        return policy_has_no_path;
    return candidate->path->port && !port_is_up(candidate->path->port) ? "the port is down" : NULL;
}

/* New references: for a route line or one of the router's own routes, and for the route to a local SID. */
struct candidate *candidate_for_target(struct rib *rib, struct rib_vrf *vrf,
                                       const struct route_target *target, enum origin origin);
struct candidate *candidate_for_sid(struct rib *rib, struct sid *sid);
/* Would a config show the two as one line? */
bool candidate_same_line(const struct candidate *a, const struct candidate *b);
/* Would validation ask the same of both? */
bool candidate_same_service(const struct candidate *a, const struct candidate *b);

/* For a reload: lets go of the old router, which frees its own paths. */
void candidate_unbind(struct candidate *candidate);
void candidate_bind(struct rib *rib, struct candidate *candidate);
/* After a reload has added or removed the VRF: tells its lasting candidates. */
void candidates_follow_vrf(struct rib *rib, struct rib_vrf *vrf);
/* Catches up with its gate, its port and its next hops, and sets `changed`. */
void candidate_refresh(struct rib *rib, struct candidate *candidate);
