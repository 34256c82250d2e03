/* A route is the set of paths for a prefix. Equal paths and equal sets are shared, so a prefix costs a
 * pointer. */
#pragma once

#include "srv6d/dataplane/fib/steering.h"

struct router;

/* Of the paths for one prefix, those of the first rank that has a usable one share the load. */
enum rank {
    RANK_SID,
    RANK_LOCAL,
    RANK_LOCATOR,
    RANK_CONNECTED,
    RANK_STATIC,
    RANK_EXTERNAL, /* BGP from another AS */
    RANK_IGP,
    RANK_INTERNAL,
    RANK_BACKUP,
    RANK_WITHDRAWN /* where `verify` puts a path that fails */
};

/* Who gave a path. All that the router makes from its own addresses, SIDs and locators is connected. */
enum origin {
    ORIGIN_CONNECTED,
    ORIGIN_STATIC,
    ORIGIN_CONTROL,
    ORIGIN_BGP,
    ORIGIN_ISIS,
    ORIGIN_COUNT
};

/* What packets seldom need of a path, and what paths to many SIDs share. */
struct path_details {
    struct steering *steering; /* that keeps the tunnel up to date, by the policy or the colors; or NULL */
    const struct port_config *port;
    const struct policy_config *policy;
    struct vrf *vrf; /* for ROUTE_LEAK */
    struct ip_addr via, gateway;
    struct optional_rd rd;
    struct esi esi;
    uint8_t unused;
    uint16_t code_point; /* of the remote SID's behavior, where a protocol gave it */
};

_Static_assert(sizeof(struct path_details) == 4 * sizeof(void *) + 56, "path_details has padding");

/* There may be one for each route, so it is kept small. path_target() gives the target whole. */
struct path {
    struct tunnel *tunnel; /* for ROUTE_ENCAP */
    struct port *port;     /* of the next hop, or NULL */
    struct {
        uint16_t weight;
        uint8_t kind;
        bool backup : 1, bfd : 1;
    } target;
    uint8_t rank;
    uint8_t preference; /* within the rank, lowest first */
    uint8_t origin : 4;
    bool has_sid : 1;        /* a remote one, at which its tunnel ends */
    bool is_lasting : 1;     /* it points into no router or config, and outlives a reload */
    struct ip_addr next_hop; /* FAMILY_NONE: the packet's destination */
    struct sid *sid;         /* for ROUTE_SID */
    const struct path_details *details;
};

/* What a path is made from. */
struct path_model {
    struct route_target target;
    struct sid *sid;
    struct port *port;
    struct steering *steering;
    enum rank rank;
    uint8_t preference, origin;
    uint16_t code_point;
    bool is_lasting;
};

struct route {
    uint32_t references, count;
    struct path *paths[]; /* by rank */
};

/*
 * What a table holds for a prefix. During a reload the old router and the new share their tables, and each
 * reads its own side. NULL there: the prefix has no usable path, and a shorter one serves.
 */
struct route_slot {
    struct route *routes[2];
};

/* Paths of the same order share the load, and the lowest order that has a usable one wins. */
static inline unsigned path_order(const struct path *path)
{
    return (unsigned)path->rank << 8 | path->preference;
}

static inline bool path_is_tunnel(const struct path *path)
{
    return SHARED_GET(path->tunnel);
}

static inline bool path_leaves_by(const struct path *path, const struct port *port)
{
    return path->port == port &&
           (path->target.kind == ROUTE_NEXT_HOP || path->target.kind == ROUTE_CONNECTED);
}

/* Did the operator write this path as a `route` line? */
static inline bool path_is_written(const struct path *path)
{
    return path->origin == ORIGIN_STATIC || path->origin == ORIGIN_CONTROL;
}

/* The remote SID that it leads to, or zero. */
const struct ip6_addr *path_sid(const struct path *path);
struct route_target path_target(const struct path *path);
struct path_model path_model_of(const struct path *path);

/* For the control loop: the segments before its SID. Of several lists that share the load, the first. */
struct segment_list path_segments(const struct path *path);

/* The path that has the tunnel of this number (see tunnel_numbered()), and that tunnel. Or NULL. */
const struct path *route_numbered_path(const struct route *route, unsigned number,
                                       const struct tunnel **tunnel);

/* "via", "encap", "connected" and so on. */
const char *route_kind_name(enum route_kind kind);
/* Does it send a packet to a port, a tunnel or another VRF? */
bool route_kind_leads_on(enum route_kind kind);
enum rank route_target_rank(const struct route_target *target);
extern const char *const origin_names[ORIGIN_COUNT];

/* Each returns a new reference. A path's `vrf`, `tunnel` and `next_hop` follow from the model's target. */
struct path *path_get(struct router *router, const struct path_model *model);
/* A lasting route has only lasting paths. Any other belongs to this router. */
struct route *route_get(struct router *router, bool is_lasting, struct path *const *paths, size_t count);
void path_release(struct router *router, struct path *path);
void route_release(struct router *router, bool is_lasting, struct route *route);
/* The router's own path after `path` (or NULL), in no particular order. Lasting ones are not among them. */
const struct path *router_next_path(const struct router *router, const struct path *path);
/* Frees the router's own routes and paths, whatever refers to them. */
void routes_free(struct router *router);
