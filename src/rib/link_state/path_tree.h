/* All the shortest paths from one vertex, and the part of them that leads to another. */
#pragma once

#include "srv6d/rib/link_state/spf.h"

struct path_tree {
    const struct graph *graph;
    uint32_t origin;
    const uint64_t *distances; /* by vertex */
    const uint32_t *costs;     /* by the edge's place, or NULL for the edges' own metrics */
    const bool *avoided;       /* by vertex, or NULL */
};

typedef VECTOR(uint32_t) vertex_list;

/* By vertex, for free(). */
uint64_t *path_tree_distances(const struct graph *graph, uint32_t origin);

/* Is the edge on a shortest path from the origin? */
static inline bool path_tree_has(const struct path_tree *tree, const struct graph_edge *edge)
{
    uint32_t cost = tree->costs ? tree->costs[edge->place] : edge->metric;
    return tree->distances[edge->from] + cost == tree->distances[edge->to] && cost != GRAPH_METRIC_UNUSABLE &&
           (edge->from == tree->origin || !tree->graph->vertices[edge->from].overload) &&
           !(tree->avoided && (tree->avoided[edge->from] || tree->avoided[edge->to]));
}

/* Lists the vertices of all the shortest paths to `target`, nearest first, and sets their flags in
 * `is_listed`. */
void path_tree_toward(const struct path_tree *tree, uint32_t target, vertex_list *list, bool *is_listed);
