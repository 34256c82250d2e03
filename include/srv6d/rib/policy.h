/*
 * SR policies (RFC 9256) in the routing table. A policy has *paths*, each one segment list with a preference.
 * The rib finds out which are valid, by its routes and the SR database, and gives those of the highest
 * preference to the policy's steering (dataplane/fib/steering.h). Policies outlive reloads.
 *
 * That needs no protocol. A node adds three things: the SR database, time to compute dynamic paths in, and
 * the verdicts of liveness. Only the control loop calls this.
 */
#pragma once

#include "srv6d/dataplane/fib/steering.h"
#include "srv6d/rib/link_state/dynamic_path.h"

struct rib;

/* Why a route is not used, where its policy drops. */
extern const char policy_has_no_path[];

enum policy_state {
    POLICY_IDLE, /* it only stands for those that are made on demand */
    POLICY_UP,
    POLICY_FALLBACK,
    POLICY_DOWN
};

enum path_liveness {
    LIVENESS_UNPROVEN, /* enough only for a path that is in use already */
    LIVENESS_UP,
    LIVENESS_DOWN
};

struct policy_path {
    const struct policy_path_config *config;
    struct dynamic_path *computed; /* NULL unless it is dynamic, and there is a solution */
    char *obstacle;                /* why it is invalid, liveness aside; or NULL */
    bool is_active;
    bool is_stale, is_pending; /* it is to be computed; and never has been */
    enum path_liveness liveness;
    uint32_t trial; /* counts the times that earlier answers have ceased to prove anything */
    /* A bit for each written segment that IS-IS has announced as a SID, and for each that it has routed. */
    uint32_t once_announced, once_routed;
    /* IS-IS has called this prefix of a segment unreachable, and nothing has shown since that it is back. */
    struct ip_prefix lost;
};

struct policy {
    const struct policy_config *config; /* of the present router */
    struct ip_addr endpoint;            /* or FAMILY_NONE */
    bool is_on_demand;
    /* Without IS-IS, `segments` alone is used whatever its state, and forwarding sees whether it leads on. */
    bool is_unconditional;
    enum policy_state state;
    VECTOR(struct policy_path) paths; /* as the config's */
    struct active_path *active;
    struct counters *counters;
    uint64_t switches; /* of its active path */

    /* The node's own notes. */
    enum policy_state state_told;
    uint64_t switches_told;
    nanos down_since;

    /* The rib's. */
    size_t users;              /* of one that is made on demand */
    struct steering *steering; /* of one that can be named */
    struct hash_link by_color;
    struct cds_list_head stale; /* its place in the queue for computing, or empty */
};

typedef VECTOR(struct policy *) policy_list;

/* Those of the config in its order, and then those that are made on demand. */
const policy_list *policies_of(const struct rib *rib);
/* Grows when a policy comes or goes, or anything in one changes. */
uint64_t policies_version(const struct rib *rib);

/* The list of a written path, or the computed one. It is empty for a dynamic path with no solution. */
struct weighted_list policy_path_list(const struct policy *policy, const struct policy_path *path);

/* NULL where no IGP runs. */
const struct sr_database *policies_database(const struct rib *rib);
/*
 * Takes it over. Until the IGP's own routes follow it, only the dynamic paths that it breaks are computed
 * anew: a new list may need routes that are not there yet.
 */
void policies_set_database(struct rib *rib, struct sr_database *database, bool has_converged);
/* Computes a slice of the dynamic paths that are due. True if more are. */
bool policies_compute(struct rib *rib);
/* Is it used only while seamless BFD gets answers along it? */
bool policy_path_is_watched(const struct policy *policy, const struct policy_path *path);
void policy_set_liveness(struct rib *rib, struct policy *policy, struct policy_path *path,
                         enum path_liveness liveness);

enum {
    ROUTE_COLORS_MAX = 8
};

/* Follows the best valid policy for some colors and a next hop (RFC 9256 8.4.1), through reloads too. */
struct color_steering;

/* A new reference. The colors are highest first, and at least one. Makes policies on demand (RFC 9256 8.5).
 */
struct color_steering *color_steering_get(struct rib *rib, const uint32_t *colors, size_t count,
                                          const struct ip_addr *next_hop);
struct color_steering *color_steering_share(struct color_steering *colored);
/* Each takes NULL too. */
void color_steering_release(struct color_steering *colored);
struct steering *color_steering_of(const struct color_steering *colored);
bool color_steering_drops(const struct color_steering *colored);
/* Grows when that changes for any of them. */
uint64_t policies_drop_changes(const struct rib *rib);
