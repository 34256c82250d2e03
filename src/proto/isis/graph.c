#include "srv6d/proto/isis/graph.h"

#define NOT_FOUND UINT32_MAX

/* RFC 1142 7.2.5: a node's other fragments count only beside its fragment zero. */
static void add_vertices(struct isis_graph *graph, const struct isis_database *database)
{
    graph->vertices = memory_new((database->lsps.count + 1) * sizeof(*graph->vertices));
    struct isis_vertex *vertex = NULL;
    VECTOR_EACH(entry, &database->lsps) {
        const struct isis_lsp *lsp = *entry;
        if (lsp->id == isis_id_node(lsp->id) && !lsp->purged) {
            vertex = &graph->vertices[graph->count++];
            vertex->id = lsp->id;
            vertex->fragments = entry;
            vertex->overload =
                !isis_id_is_pseudonode(lsp->id) && isis_lsp_is_overloaded(lsp, graph->topology);
        }
        if (vertex && vertex->id == isis_id_node(lsp->id))
            vertex->fragment_count++;
    }
}

static uint32_t find_vertex(const struct isis_graph *graph, isis_id id)
{
    uint32_t low = 0;
    for (uint32_t span = graph->count; span > 1; span -= span / 2)
        low += graph->vertices[low + span / 2].id <= id ? span / 2 : 0;
    return graph->count && graph->vertices[low].id == id ? low : NOT_FOUND;
}

static uint32_t find_slot(const uint32_t circuit_ids[ISIS_CIRCUITS_MAX], uint32_t id)
{
    for (uint32_t slot = 0; id && slot < ISIS_CIRCUITS_MAX; slot++)
        if (circuit_ids[slot] == id)
            return slot;
    return NOT_FOUND;
}

/* RFC 5120 6: a pseudonode serves every topology. */
static void add_edges(struct isis_graph *graph, uint32_t from, const uint32_t circuit_ids[ISIS_CIRCUITS_MAX])
{
    const struct isis_vertex *vertex = &graph->vertices[from];
    uint16_t topology = isis_id_is_pseudonode(vertex->id) ? ISIS_MT_STANDARD : graph->topology;
    for (uint32_t i = 0; i < vertex->fragment_count; i++) {
        VECTOR_EACH(link, &vertex->fragments[i]->content.links) {
            if (link->topology != topology)
                continue;
            struct isis_edge edge = {from, find_vertex(graph, link->neighbor), link->metric,
                                     from == graph->root ? find_slot(circuit_ids, link->local_id) : 0, link};
            if (edge.to != NOT_FOUND && edge.to != from && edge.slot != NOT_FOUND)
                VECTOR_PUSH(&graph->edges, edge);
        }
    }
}

/* Sets where each vertex's lists start, and sorts `inward`. The edges are in the order of `from`. */
static void index_edges(struct isis_graph *graph)
{
    struct isis_vertex *vertices = graph->vertices;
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
static void drop_one_way_edges(struct isis_graph *graph)
{
    uint32_t *leads_to = memory_new(graph->count * sizeof(*leads_to));
    struct isis_edge *edges = graph->edges.items;
    for (uint32_t i = 0; i < graph->count; i++) {
        const struct isis_vertex *vertex = &graph->vertices[i];
        for (uint32_t in = vertex->first_in; in < vertex[1].first_in; in++)
            leads_to[edges[graph->inward[in]].from] = i + 1;
        for (uint32_t out = vertex->first_out; out < vertex[1].first_out; out++)
            if (leads_to[edges[out].to] != i + 1)
                edges[out].metric = ISIS_LINK_UNUSABLE;
    }
    size_t kept = 0;
    VECTOR_EACH(edge, &graph->edges)
        if (edge->metric != ISIS_LINK_UNUSABLE)
            edges[kept++] = *edge;
    graph->edges.count = kept;
    free(leads_to);
}

bool isis_graph_build(struct isis_graph *graph, const struct isis_database *database, isis_id root,
                      uint16_t topology, const uint32_t circuit_ids[ISIS_CIRCUITS_MAX])
{
    *graph = (struct isis_graph){.topology = topology};
    add_vertices(graph, database);
    if ((graph->root = find_vertex(graph, root)) == NOT_FOUND)
        return false;
    for (uint32_t i = 0; i < graph->count; i++)
        add_edges(graph, i, circuit_ids);
    if (!graph->edges.count)
        return true;
    graph->inward = memory_new(graph->edges.count * sizeof(*graph->inward));
    index_edges(graph);
    drop_one_way_edges(graph);
    index_edges(graph);
    return true;
}

void isis_graph_free(struct isis_graph *graph)
{
    free(graph->vertices);
    free(graph->inward);
    VECTOR_FREE(&graph->edges);
}
