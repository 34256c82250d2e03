/*
 * The SR database (RFC 9256 3): what a link-state protocol knows of the routers, their links and their SIDs,
 * for validating and computing SR policies. It is a copy, and stays as it is when the protocol's own changes.
 * There is a graph for each area or level that this router is in.
 */
#pragma once

#include "srv6d/config/policy.h"
#include "srv6d/lib/hash.h"
#include "srv6d/packet/prefix_index.h"
#include "srv6d/rib/link_state/graph.h"

enum {
    SR_AREAS_MAX = 2,
    SR_ID_SIZE = 24
};

struct sr_router {
    struct hash_link by_name, by_id;
    const struct sr_area *area;
    uint32_t vertex;
    char *name;          /* safe on a terminal; its id if it has none */
    char id[SR_ID_SIZE]; /* the protocol's own for it */
    struct ip6_addr address;
    uint32_t discriminator; /* of its S-BFD reflector; zero if it announces none */
    bool is_reached;
};

/* An End or an End.X, of any algorithm. */
struct sr_sid {
    struct graph_sid sid;
    const struct sr_router *owner;
    const struct sr_router *neighbor; /* of an End.X */
    const struct graph_edge *edge;    /* of an End.X */
    struct ip_prefix locator;         /* of an End */
    bool is_routed_by_spf;
};

struct sr_area {
    struct graph graph;        /* with the SIDs that plain shortest paths lead to; no edge has a `source` */
    struct sr_router *routers; /* by vertex; that of a LAN is not used */
    struct link_attributes *attributes; /* what the edges point at; they have no SRLGs */
    struct hash_table by_name, by_id;
};

struct sr_database {
    struct sr_area areas[SR_AREAS_MAX]; /* the lowest level first */
    size_t area_count;
    VECTOR(struct sr_sid *) all_sids;
    struct prefix_index owners;  /* addresses and locators, to a router that has them */
    struct prefix_index anycast; /* those of them that several routers have */
    struct prefix_index sids;    /* each as long as the bits that a packet must match */
};

/* Takes a finished graph over, and copies what its edges point at. The caller names the routers. */
struct sr_area *sr_database_add_area(struct sr_database *database, struct graph *graph);
/* `name` may be NULL. */
void sr_area_name_router(struct sr_area *area, uint32_t vertex, const char *id, const char *name);
/* An address or a locator. A router that is reached takes the place of one that is not. */
void sr_database_add_prefix(struct sr_database *database, const struct sr_router *router,
                            const struct ip_prefix *prefix);
void sr_database_add_sid(struct sr_database *database, const struct sr_sid *sid);
void sr_database_free(struct sr_database *database);

/* Each is NULL if there is none. The second also finds a SID that has an argument, or more CSIDs after it. */
const struct sr_router *sr_owner(const struct sr_database *database, const struct ip_addr *address);
const struct sr_sid *sr_find_sid(const struct sr_database *database, const struct ip6_addr *address);
/* Sets the flag, by vertex, of each router that has this name or id. */
void sr_area_mark_named(const struct sr_area *area, const char *name, bool *flags);
bool sr_has_router_named(const struct sr_database *database, const char *name);
/* The same router in that area, or NULL. */
const struct sr_router *sr_router_in(const struct sr_area *area, const struct sr_router *router);
/* What follows a NEXT-CSID SID in its container (RFC 9800 4.1). Zero if nothing does. */
struct ip6_addr sr_sid_remainder(const struct sr_sid *sid, const struct ip6_addr *container);

struct depth_excess {
    const struct sr_router *router; /* NULL if there is none */
    const char *depth;              /* as RFC 9352 4 calls it */
    unsigned needed, announced;
};

/* The first router that cannot take the list's SRH. With `endpoint`, a service SID of that router follows. */
struct depth_excess sr_check_depths(const struct sr_database *database, const struct segment_list *list,
                                    const struct sr_router *endpoint);
