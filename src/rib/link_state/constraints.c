#include "srv6d/rib/link_state/constraints.h"

/* RFC 9350 13, rules 1, 3 and 4 */
static bool is_allowed(const struct link_constraints *constraints, const struct link_attributes *link)
{
    return !affinities_overlap(&link->affinities, &constraints->exclude) &&
           (IS_ZERO(&constraints->include_any) ||
            affinities_overlap(&link->affinities, &constraints->include_any)) &&
           affinities_contain(&link->affinities, &constraints->include_all);
}

uint32_t link_cost(const struct link_constraints *constraints, uint32_t igp_metric,
                   const struct link_attributes *attributes)
{
    static const struct link_attributes none;
    bool counts = attributes && !(constraints->is_flexible_algorithm && attributes->is_not_for_algorithms);
    const struct link_attributes *link = counts ? attributes : &none;
    if (!is_allowed(constraints, link))
        return GRAPH_METRIC_UNUSABLE;
    if (constraints->metric == METRIC_DELAY)
        return link->has_delay ? link->delay : GRAPH_METRIC_UNUSABLE;
    if (constraints->metric == METRIC_TE && (link->has_te_metric || constraints->is_flexible_algorithm))
        return link->has_te_metric ? link->te_metric : GRAPH_METRIC_UNUSABLE;
    return igp_metric;
}

void graph_view(struct graph *view, const struct graph *whole, const struct link_constraints *constraints,
                const bool *avoided)
{
    graph_init(view, whole->count, whole->root);
    view->whole = whole;
    for (uint32_t i = 0; i < whole->count; i++) {
        view->vertices[i] = whole->vertices[i];
        view->vertices[i].ends = (struct graph_sids){0};
    }
    VECTOR_EACH(original, &whole->edges) {
        struct graph_edge edge = *original;
        edge.end_xs = (struct graph_sids){0};
        /* The links from a pseudonode have no attributes, and cost nothing in any metric. */
        if (!whole->vertices[edge.from].is_lan)
            edge.metric = link_cost(constraints, edge.metric, edge.attributes);
        if (edge.metric != GRAPH_METRIC_UNUSABLE && !(avoided && (avoided[edge.from] || avoided[edge.to])))
            VECTOR_PUSH(&view->edges, edge);
    }
    graph_index(view);
}
