/*
 * Finds the fewest segments that hold a packet to the best paths of some objective. The routers between two
 * segments know nothing of that objective, and spread packets over all their shortest paths. So a segment
 * may reach only as far as every one of those is among the best paths. A breadth-first search over such
 * segments gives the fewest.
 */
#pragma once

#include "path_tree.h"
#include "srv6d/rib/link_state/sr_database.h"

/* Plain distances from the vertices that searches have asked about. All zero is an empty one. */
struct distance_cache {
    uint64_t **from; /* by vertex */
    uint32_t vertex_count;
    size_t held;
    size_t work; /* vertices looked at, in SPF and in the searches */
};

void distance_cache_free(struct distance_cache *cache);

struct segment_search {
    const struct sr_database *database;
    const struct path_tree *best; /* from the root */
    uint32_t target;
    const bool *barred; /* by vertex: routers that may forward, but whose SIDs must not be used */
    struct distance_cache *cache;
};

typedef VECTOR(const struct graph_sid *) graph_sid_list;

/*
 * First hop first. The last is an End.X that leads to the target, or else the target's End, which does not
 * count as a segment because a service SID can take its place. False if the routers' SIDs allow no list.
 */
bool segment_search_run(const struct segment_search *search, graph_sid_list *sids);
