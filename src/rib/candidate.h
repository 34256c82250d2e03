/* A path as its source stated it, and what it comes to in the present router. */
#pragma once

#include <urcu/hlist.h>

#include "candidate_group.h"

enum candidate_state {
    CANDIDATE_USABLE, /* as all are that are not learned */
    CANDIDATE_BLOCKED,
    CANDIDATE_WITHOUT_POLICY
};

/* There may be one for each route, so its group has all that it can share. */
struct candidate {
    struct candidate_group *group;
    struct path *path;                 /* NULL between a reload's start and its binding */
    struct cds_hlist_head memberships; /* of the path sets that hold it, but for the one below */
    uint32_t references;
    uint32_t serial : 28; /* for hashes. Unlike its address, it is the same in each run */
    enum candidate_state state : 2;
    bool is_dropped : 1; /* by its policy, which has no valid path */
    bool is_marked : 1;
    _Alignas(8) uint8_t lone_set[]; /* only a lasting one has this room: see path_set.h */
};

/* The one candidate of a group that is not lasting. */
static inline struct candidate *candidate_of(const struct candidate_group *group)
{
    return hash_set_next(&group->candidates, &(uint32_t){0});
}

static inline bool candidate_is_lasting(const struct candidate *candidate)
{
    return candidate_key_is_lasting(&candidate->group->key);
}

/* Zero if it has none. */
static inline const struct ip6_addr *candidate_sid(const struct candidate *candidate)
{
    return candidate_is_lasting(candidate) ? path_sid(candidate->path) : &candidate->group->key.target.sid;
}

/* These two tell what its latest refresh found. */
static inline bool candidate_is_usable(const struct candidate *candidate)
{
    return candidate->state == CANDIDATE_USABLE;
}

static inline const char *candidate_obstacle(const struct candidate *candidate)
{
    return candidate->state == CANDIDATE_BLOCKED          ? candidate->group->obstacle
           : candidate->state == CANDIDATE_WITHOUT_POLICY ? policy_has_no_path
                                                          : NULL;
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
    cds_list_for_each_entry(dependency, list, link)
    {
        HASH_SET_EACH(struct candidate, candidate, &dependency->group->candidates)
            candidate_mark(rib, candidate);
    }
}

static inline bool candidate_is_learned(const struct candidate *candidate)
{
    return candidate->group->key.origin > ORIGIN_CONTROL;
}

static inline bool candidate_is_written(const struct candidate *candidate)
{
    return candidate->group->key.origin == ORIGIN_STATIC || candidate->group->key.origin == ORIGIN_CONTROL;
}

static inline bool candidate_is_indirect(const struct candidate *candidate)
{
    return candidate->group->key.target.kind == ROUTE_NEXT_HOP && candidate->group->next_hop;
}

/* The route that stands for a locator which the IGP has lost: see igp_locators.h. */
static inline bool candidate_is_lost_locator(const struct candidate *candidate)
{
    return candidate->group->key.origin == ORIGIN_ISIS &&
           candidate->group->key.target.kind == ROUTE_UNREACHABLE;
}

/* Does it lead to another PE's service? */
static inline bool candidate_is_remote(const struct candidate *candidate)
{
    return candidate->group->key.target.kind == ROUTE_ENCAP && !candidate->group->repair;
}

/* What keeps a learned path from use, its next hop and SID aside. Or NULL. */
static inline const char *candidate_why_unusable(const struct candidate *candidate)
{
    const struct gate *gate = candidate->group->key.gate;
    if (gate && gate->reason)
        return gate->reason;
    if (candidate->group->lacks)
        return candidate->group->lacks;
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
/* Catches up with its gate, its port and its next hops. True if the routes that have it must change. */
bool candidate_refresh(struct rib *rib, struct candidate *candidate);
/* Marks it, and puts it among those whose SIDs lie in this range. */
void candidate_move(struct rib *rib, struct candidate *candidate, struct next_hop *range);
