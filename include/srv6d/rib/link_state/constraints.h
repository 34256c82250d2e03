/*
 * Shortest paths in another metric, or without some links and routers, are plain SPF on a view: a graph with
 * the same vertices, and only the edges that the constraints allow (RFC 9350 13).
 */
#pragma once

#include "srv6d/rib/link_state/graph.h"

/* Of a link from a router; `attributes` may be NULL. GRAPH_METRIC_UNUSABLE if the constraints leave it out.
 */
uint32_t link_cost(const struct link_constraints *constraints, uint32_t igp_metric,
                   const struct link_attributes *attributes);
/*
 * Makes a finished graph of what is allowed of `whole`, which must outlast it. Its metrics are the chosen
 * ones, and it has no SIDs yet. `avoided` has a flag for each vertex that is to have no edges, or is NULL.
 */
void graph_view(struct graph *view, const struct graph *whole, const struct link_constraints *constraints,
                const bool *avoided);
