/*
 * The routing table. It holds every candidate path with its origin, resolves next hops and SIDs, and
 * publishes the winners to the forwarding tables. Prefixes with the same candidates share a path set, and a
 * forwarding table points to the set's slot. So when a port or a PE fails, each next hop is resolved once,
 * and no prefix is rewritten. The rib outlives each router: `router->rib` is always the same. So sources name
 * VRFs, ports and policies, and keep no pointer into a router.
 *
 * This is what a routing protocol sees of it. Only the control loop calls it.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"

/* Takes all the paths that name it out of use in one step, however many prefixes have them. */
struct gate;

struct gate *gate_new(void);
/* `reason` is a constant text, such as "the peer is down". NULL opens the gate, as it is at first. */
void gate_set(struct rib *rib, struct gate *gate, const char *reason);
/* Paths that name it keep it alive. */
void gate_release(struct gate *gate);

/*
 * A path as a protocol has learned it. What is not used is zero or NULL. It is one of:
 *   next_hop and port      a neighbor on that port; with `segments`, the first hop of a repair path
 *   next_hop               resolved by the VRF's other routes
 *   sid                    into the core, steered by `colors` if given; the SID and any next_hop are resolved
 *                          in the default VRF
 *   to_vrf                 looked up again in that VRF
 */
struct learned_path {
    enum origin origin;
    enum rank rank;     /* RANK_EXTERNAL, RANK_IGP, RANK_INTERNAL or RANK_BACKUP */
    uint8_t preference; /* within the rank, lowest first; equal ones share the load */
    uint32_t metric;    /* only shown */
    const char *peer;
    struct gate *gate;
    struct ip_addr next_hop;
    const char *port, *to_vrf;
    struct color_steering *colors; /* for `next_hop`: see policy.h */
    struct ip6_addr sid;
    uint16_t code_point; /* of the SID's behavior, as announced */
    struct optional_rd rd;
    const struct ip6_addr *segments; /* first hop first; at most POLICY_SEGMENTS_MAX */
    size_t segment_count;
    enum compression compression;
    struct csid_format format;
};

/* A path of one VRF. Equal ones are one object, which any number of prefixes share. */
struct candidate;

/* A new reference; the path is copied. NULL if there is no such VRF. */
struct candidate *rib_candidate(struct rib *rib, const char *vrf, const struct learned_path *path);
/* A new reference, to the one that differs at most in its SID. Both have a SID, or neither. */
struct candidate *candidate_with_sid(struct rib *rib, struct candidate *like, const struct ip6_addr *sid);
/* Both take NULL too. */
struct candidate *candidate_share(struct candidate *candidate);
void candidate_release(struct rib *rib, struct candidate *candidate);

/*
 * Replaces the paths that this origin has for a prefix with up to PATHS_PER_PREFIX_MAX others of the same
 * VRF, or with none. The caller keeps its references. A VRF that a reload removes takes its routes with it.
 */
void rib_set(struct rib *rib, const char *vrf_name, const struct ip_prefix *prefix, enum origin origin,
             struct candidate *const *candidates, size_t count);

/* Does a usable route lead to this next hop? `metric` (or NULL) gets that route's. */
bool rib_resolves(struct rib *rib, const char *vrf, const struct ip_addr *next_hop, uint32_t *metric);

enum {
    IGP_LOCATORS_MAX = 65536
};

/* For a SID that does not resolve: why, in words that end with "the SID". */
const char *rib_sid_obstacle(struct rib *rib, const struct ip_addr *sid);

/* Another router's locator. Once the IGP has had a route to it, no other origin's default route stands in. */
void rib_add_igp_locator(struct rib *rib, const struct ip_prefix *prefix);
/* For when the IGP stops. */
void rib_forget_igp_locators(struct rib *rib);

/* After port_set_link() has changed a port's state. */
void rib_ports_changed(struct rib *rib);
/* Shows packets, and vrf_lookup(), all that has changed. False, at little cost, if nothing has. */
bool rib_publish(struct rib *rib);

/* For a protocol that announces the operator's routes, or chooses by next hops. It may only take note. */
struct rib_watcher {
    /* A connected, static or control path of this prefix came or went, by a change or a reload. */
    void (*prefix_changed)(void *context, const char *vrf, const struct ip_prefix *prefix);
    /* Ports have changed, or a candidate's next hop or SID resolves otherwise than before. */
    void (*reachability_changed)(void *context);
    void *context;
    /* In a VRF that verifies, a prefix has a remote path with no verdict. It may not be published yet. */
    void (*remote_path_added)(void *context, size_t vrf_index, const struct ip_prefix *prefix);
};

/* Any function may be NULL. The watcher must last until it is taken off, or the last router is freed. */
void rib_watch(struct rib *rib, const struct rib_watcher *watcher);
void rib_unwatch(struct rib *rib, const struct rib_watcher *watcher);
