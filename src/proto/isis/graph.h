/*
 * Fills in the link-state graph from the database, for one topology. What is particular to IS-IS ends here:
 * fragments, pseudonodes, multi-topology, and RFC 9352's rules on which SIDs count. The result points into
 * the LSPs, and so lasts only until the database changes.
 */
#pragma once

#include "srv6d/proto/isis/routes.h"

/* The LSPs of a router or pseudonode. */
struct isis_vertex {
    isis_id id;
    struct isis_lsp *const *fragments;
    uint32_t fragment_count;
};

struct isis_graph {
    struct graph graph;
    uint16_t topology;
    uint8_t algorithm; /* a flexible one, or zero */
    uint32_t count;
    struct isis_vertex *vertices; /* by id, and in the same places as the graph's */
};

/* False with no root. */
bool isis_graph_build(struct isis_graph *graph, const struct isis_database *database, isis_id root,
                      uint16_t topology, const struct isis_first_hops *first_hops);
/* What is left of `whole`, which must outlast it, in an algorithm that this router can meet (RFC 9350 13). */
void isis_graph_view(struct isis_graph *view, const struct isis_graph *whole,
                     const struct isis_algorithm *algorithm);
/* Is the locator one of the graph's topology and algorithm? */
bool isis_graph_routes(const struct isis_graph *graph, const struct isis_locator *locator);
/* Adds what repair paths need. The locators' `anycast` must be up to date. */
void isis_graph_add_sids(struct isis_graph *graph);
void isis_graph_free(struct isis_graph *graph);
