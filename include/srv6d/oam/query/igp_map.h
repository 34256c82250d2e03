/*
 * A copy of the IS-IS databases as one graph, with the routers that are no longer reached, and their last
 * links. The routers of a LAN are linked to each other.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

struct igp_link {
    size_t to;
    uint32_t metric;
    uint16_t topology;
    uint8_t level;
    struct link_attributes attributes; /* without its risk groups */
};

struct igp_prefix {
    struct ip_prefix prefix;
    bool is_locator, is_anycast;
    bool is_passed_on; /* from another level, and so another router's */
};

/* Of a flexible algorithm. */
struct igp_locator {
    struct ip_prefix prefix;
    uint8_t algorithm;
    struct ip6_addr end; /* zero without one, or if the locator is another router's */
};

struct igp_router {
    isis_id id;
    char *name;             /* or NULL */
    struct ip_addr address; /* its first IPv6 one, if any */
    bool is_reached, is_overloaded;
    enum isis_levels levels_reached;
    bool runs_level_2;
    bool is_attached; /* so its area has a default route to it */
    VECTOR(struct igp_link) links;
    VECTOR(struct igp_prefix) prefixes; /* of IPv6: its addresses and locators too */
    VECTOR(struct igp_locator) flexible_locators;
    struct algorithm_set algorithms; /* that it takes part in */
    uint64_t there, back;            /* the cost from this node, and to it */
};

struct igp_map {
    VECTOR(struct igp_router) routers; /* by id. Empty without IS-IS */
    const struct igp_router *self;
    bool has_other_areas;              /* so there may be routers that it does not show */
    struct isis_algorithms algorithms; /* as this node has elected them */
};

#define IGP_NO_WAY UINT64_MAX

enum {
    IGP_CUTS_MAX = 16
};

/* A link of one level, between a router that the level reaches and one that it does not. */
struct igp_cut {
    const struct igp_router *near, *far;
    bool is_overload; /* the link is there, and the first lets nothing pass */
};

void igp_map_read(struct igp_map *map, const struct isis *isis);
void igp_map_free(struct igp_map *map);

/* Its link to that neighbor, the cheapest of several. Or NULL. */
const struct igp_link *igp_link_to(const struct igp_map *map, const struct igp_router *from,
                                   const struct igp_router *to);
/* Its longest prefix that holds the address. Or NULL. */
const struct igp_prefix *igp_prefix_at(const struct igp_router *router, const struct ip_addr *address);
/* The router that has this as an address of its own, one that is reached before others. Or NULL. */
const struct igp_router *igp_router_at(const struct igp_map *map, const struct ip_addr *address);
/* Is the neighbor the hop before the router on a shortest path from this node, or the next on one back? */
bool igp_is_nearer(const struct igp_map *map, const struct igp_router *neighbor,
                   const struct igp_router *router);
/* The router with a locator of its own that holds the address, one that is reached before others. Or NULL. */
const struct igp_router *igp_locator_owner(const struct igp_map *map, const struct ip_addr *address);
/* Does the router pass on a prefix that holds the address, or give its area a default route? */
bool igp_leads_toward(const struct igp_router *border, const struct ip_addr *address);
/* A router that led toward the address and is cut off, if none that is reached leads there. Or NULL. */
const struct igp_router *igp_lost_border(const struct igp_map *map, const struct ip_addr *address);
/* Where the way to a router ends, by the last LSPs of those that are cut off with it. Gives their number. */
size_t igp_find_cuts(const struct igp_map *map, const struct igp_router *lost,
                     struct igp_cut cuts[IGP_CUTS_MAX]);
