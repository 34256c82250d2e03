/*
 * Shortest paths by Dijkstra's algorithm with a binary heap (RFC 1142 annex C.2). Equal paths are kept as the
 * set of the root's links that they leave by, and one of them also as a chain of edges, for repair paths.
 */
#pragma once

#include "srv6d/rib/link_state/graph.h"

#define SPF_INFINITE (UINT64_MAX / 4)

struct spf_reach {
    slot_set first_hops;
    uint64_t distance;             /* or SPF_INFINITE */
    const struct graph_edge *edge; /* the last of one shortest path */
    uint32_t hops;                 /* of the longest of them */
    bool waiting;
};

/* Each fills one entry a vertex. `lost_edges` has a flag for each edge's `place`, or is NULL. */
void spf_from_root(const struct graph *graph, const bool *lost_edges, struct spf_reach *reach);
/* From any vertex to all. It gives no `first_hops`. */
void spf_from(const struct graph *graph, uint32_t source, struct spf_reach *reach);
/* From all to one. It gives no `first_hops`, and `edge` is the first of a path. */
void spf_to(const struct graph *graph, uint32_t target, struct spf_reach *reach);
