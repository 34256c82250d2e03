/* Dijkstra's algorithm. */
#pragma once

#include "srv6d/proto/isis/graph.h"

struct isis_reach {
    isis_circuit_set first_hops;
    uint64_t distance;            /* or ISIS_INFINITE */
    const struct isis_edge *edge; /* the last of one shortest path */
    uint32_t hops;                /* of the longest of them */
    bool waiting;
};

/* Each fills one entry a vertex. From the root, without the circuits in `lost`: */
void isis_spf(const struct isis_graph *graph, isis_circuit_set lost, struct isis_reach *reach);
/* and from every vertex to the root, of which only `distance` is of use. */
void isis_spf_to_root(const struct isis_graph *graph, struct isis_reach *reach);
