/* One topology of a link-state protocol as a directed graph, which knows nothing of that protocol. */
#include "srv6d/rib/link_state/graph.h"

void graph_init(struct graph *graph, uint32_t count, uint32_t root)
{
    *graph = (struct graph){
        .count = count, .root = root, .vertices = memory_new((count + 1) * sizeof(*graph->vertices))};
}

/* Sets where each vertex's lists start, and sorts `inward`. The edges are in the order of `from`. */
static void index_edges(struct graph *graph)
{
    struct graph_vertex *vertices = graph->vertices;
    for (uint32_t i = 0; i <= graph->count; i++)
        vertices[i].first_in = vertices[i].first_out = 0;
    VECTOR_EACH(edge, &graph->edges) {
        vertices[edge->from + 1].first_out++;
        vertices[edge->to].first_in++;
    }
    for (uint32_t i = 1; i <= graph->count; i++) {
        vertices[i].first_out += vertices[i - 1].first_out;
        vertices[i].first_in += vertices[i - 1].first_in;
    }
    for (size_t i = graph->edges.count; i--;)
        graph->inward[--vertices[graph->edges.items[i].to].first_in] = (uint32_t)i;
}

/* RFC 1142 7.2.8.2. Marking keeps it linear, however many links one node claims. */
static void drop_one_way_edges(struct graph *graph)
{
    uint32_t *leads_to = memory_new(graph->count * sizeof(*leads_to));
    struct graph_edge *edges = graph->edges.items;
    for (uint32_t i = 0; i < graph->count; i++) {
        const struct graph_vertex *vertex = &graph->vertices[i];
        for (uint32_t in = vertex->first_in; in < vertex[1].first_in; in++)
            leads_to[edges[graph->inward[in]].from] = i + 1;
        for (uint32_t out = vertex->first_out; out < vertex[1].first_out; out++)
            if (leads_to[edges[out].to] != i + 1)
                edges[out].metric = GRAPH_METRIC_UNUSABLE;
    }
    size_t kept = 0;
    VECTOR_EACH(edge, &graph->edges)
        if (edge->metric != GRAPH_METRIC_UNUSABLE) {
            edge->place = (uint32_t)kept;
            edges[kept++] = *edge;
        }
    graph->edges.count = kept;
    free(leads_to);
}

void graph_index(struct graph *graph)
{
    if (graph->edges.count)
        graph->inward = memory_new(graph->edges.count * sizeof(*graph->inward));
    index_edges(graph);
}

void graph_finish(struct graph *graph)
{
    if (!graph->edges.count)
        return;
    graph_index(graph);
    drop_one_way_edges(graph);
    index_edges(graph);
}

void graph_add_sid(struct graph *graph, struct graph_sids *list, const struct graph_sid *sid)
{
    if (!list->count++)
        list->first = (uint32_t)graph->sids.count;
    VECTOR_PUSH(&graph->sids, *sid);
}

void graph_free(struct graph *graph)
{
    free(graph->vertices);
    free(graph->inward);
    VECTOR_FREE(&graph->edges);
    VECTOR_FREE(&graph->sids);
}
