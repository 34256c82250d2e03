#include "failure.h"

void distances_init(struct distances *distances, const struct graph *graph)
{
    uint64_t **rows = memory_new(2 * sizeof(uint64_t *) * graph->count);
    *distances = (struct distances){graph, rows, rows + graph->count};
}

static void forget_vertex(struct distances *distances, uint32_t vertex)
{
    free(distances->to[vertex]);
    free(distances->from[vertex]);
    distances->to[vertex] = distances->from[vertex] = NULL;
}

void distances_forget(struct distances *distances)
{
    for (uint32_t i = 0; i < distances->graph->count; i++)
        if (i != distances->graph->root)
            forget_vertex(distances, i);
}

void distances_free(struct distances *distances)
{
    distances_forget(distances);
    forget_vertex(distances, distances->graph->root);
    free(distances->to);
}

static const uint64_t *measure(const struct graph *graph, uint64_t **rows, uint32_t vertex,
                               void (*spf)(const struct graph *, uint32_t, struct spf_reach *))
{
    if (!rows[vertex]) {
        struct spf_reach *reach = memory_new(graph->count * sizeof(*reach));
        rows[vertex] = memory_new(graph->count * sizeof(**rows));
        spf(graph, vertex, reach);
        for (uint32_t i = 0; i < graph->count; i++)
            rows[vertex][i] = reach[i].distance;
        free(reach);
    }
    return rows[vertex];
}

/* A link that is cut is cut both ways, though only one of its ends may name the risk group. */
static void lose_both_ways(struct failure *failure, const struct graph *whole, const struct graph_edge *edge)
{
    failure->lost_edges[edge->place] = true;
    GRAPH_EACH_OUT(back, whole, edge->to)
        if (back->to == edge->from && (!back->id || !edge->far_id || back->id == edge->far_id))
            failure->lost_edges[back->place] = true;
}

static void lose_risk_groups(struct failure *failure, const struct graph *whole, const srlg_list *groups)
{
    VECTOR_EACH(edge, &whole->edges)
        if (edge->attributes && srlgs_overlap(&edge->attributes->srlgs, groups))
            lose_both_ways(failure, whole, edge);
}

static void lose_vertex(struct failure *failure, const struct graph *whole, uint32_t vertex)
{
    failure->lost_vertices[failure->lost_vertex_count++] = vertex;
    GRAPH_EACH_IN(edge, whole, vertex)
        failure->lost_edges[edge->place] = true;
}

static bool is_avoided(const struct failure *failure, const struct graph *graph, uint32_t vertex)
{
    for (size_t i = 0; i < failure->lost_vertex_count; i++)
        if (failure->lost_vertices[i] == vertex)
            return true;
    return vertex == graph->root;
}

/* A path that avoids a vertex avoids its edges. */
static bool is_own_hazard(const struct failure *failure, const struct graph *graph,
                          const struct graph_edge *edge)
{
    return failure->lost_edges[edge->place] && !is_avoided(failure, graph, edge->from) &&
           !is_avoided(failure, graph, edge->to);
}

static bool has_too_many_hazards(const struct failure *failure, const struct graph *graph)
{
    size_t count = 0;
    VECTOR_EACH(edge, &graph->edges)
        count += is_own_hazard(failure, graph, edge);
    return count > FAILURE_HAZARDS_MAX;
}

void failure_init(struct failure *failure, const struct graph *graph, const struct graph_edge *link,
                  unsigned scope)
{
    const struct graph *whole = graph->whole ? graph->whole : graph;
    uint32_t neighbor = graph_neighbor(graph, link);
    *failure = (struct failure){.lost_edges = memory_new(whole->edges.count * sizeof(bool))};
    if (scope & FAILS_LAN)
        lose_vertex(failure, whole, link->to);
    if (scope & FAILS_NODE)
        lose_vertex(failure, whole, neighbor);
    if (scope & FAILS_SRLG) {
        lose_risk_groups(failure, whole, &link->attributes->srlgs);
        if (has_too_many_hazards(failure, graph))
            return;
    }
    GRAPH_EACH_OUT(edge, graph, graph->root) {
        bool *is_lost = &failure->lost_edges[edge->place];
        *is_lost |= (edge->to == link->to && edge->id == link->id) ||
                    (scope & FAILS_NODE && graph_neighbor(graph, edge) == neighbor);
        if (*is_lost)
            failure->lost |= slot_bit(edge->slot);
    }
}

static void add_hazard(struct failure *failure, struct distances *distances, uint32_t entry, uint32_t metric,
                       uint32_t exit)
{
    VECTOR_PUSH(&failure->hazards,
                (struct hazard){measure(distances->graph, distances->to, entry, spf_to),
                                measure(distances->graph, distances->from, exit, spf_from), metric});
}

void failure_study(struct failure *failure, struct distances *distances)
{
    const struct graph *graph = distances->graph;
    if (failure->after)
        return;
    failure->after = memory_new(graph->count * sizeof(*failure->after));
    spf_from_root(graph, failure->lost_edges, failure->after);
    add_hazard(failure, distances, graph->root, 0, graph->root);
    for (size_t i = 0; i < failure->lost_vertex_count; i++)
        add_hazard(failure, distances, failure->lost_vertices[i], 0, failure->lost_vertices[i]);
    VECTOR_EACH(edge, &graph->edges)
        if (is_own_hazard(failure, graph, edge))
            add_hazard(failure, distances, edge->from, edge->metric, edge->to);
}

void failure_free(struct failure *failure)
{
    free(failure->lost_edges);
    free(failure->after);
    VECTOR_FREE(&failure->hazards);
}
