/*
 * Shortest paths in another metric, or without some links and routers, are plain SPF on a view: a graph with
 * the same vertices, and only the edges that the constraints allow (RFC 9350 13).
 */
#pragma once

#include "srv6d/rib/link_state/graph.h"

/* As RFC 9350 5.1 numbers them. */
enum metric_type {
    METRIC_IGP,
    METRIC_DELAY,
    METRIC_TE,
    METRIC_TYPE_COUNT
};

extern const char *const metric_type_names[METRIC_TYPE_COUNT];

/* All zero allows every link, at its IGP metric. */
struct link_constraints {
    enum metric_type metric;
    /* A link without a TE metric is left out, as in a flexible algorithm. Else its IGP metric stands in. */
    bool needs_te_metric;
    struct affinity_set exclude, include_any, include_all;
    srlg_list exclude_srlgs;
};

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
