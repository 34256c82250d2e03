/* One topology of the database as a graph, and its shortest paths. It points into the LSPs. */
#pragma once

#include "srv6d/proto/isis/database.h"

#define ISIS_INFINITE (UINT64_MAX / 4)

struct isis_edge {
    uint32_t from, to, metric;
    uint32_t slot; /* of the circuit, where `from` is the root */
    const struct isis_link *link;
};

struct isis_vertex {
    isis_id id;
    struct isis_lsp *const *fragments;
    uint32_t fragment_count;
    uint32_t first_out, first_in; /* each list ends where the next vertex's starts */
    bool overload;
};

/* Only links that both ends announce are edges. */
struct isis_graph {
    uint16_t topology;
    uint32_t count, root;
    struct isis_vertex *vertices; /* by id, and one more to end the lists */
    VECTOR(struct isis_edge) edges;
    uint32_t *inward; /* places in `edges`, sorted by `to` */
};

/* `circuit_ids` has the link identifier of each slot whose adjacency is up, else zero. False with no root. */
bool isis_graph_build(struct isis_graph *graph, const struct isis_database *database, isis_id root,
                      uint16_t topology, const uint32_t circuit_ids[ISIS_CIRCUITS_MAX]);
void isis_graph_free(struct isis_graph *graph);
