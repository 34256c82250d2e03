#include "graph.h"

#include "srv6d/rib/link_state/constraints.h"

_Static_assert(2 * ISIS_LSPS_MAX < GRAPH_VERTICES_MAX, "the graph cannot hold every node");
_Static_assert((int)ISIS_CIRCUITS_MAX <= (int)GRAPH_SLOTS_MAX, "the graph cannot name every circuit");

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
    return graph->count && graph->vertices[low].id == id ? low : GRAPH_NO_VERTEX;
}

/* One edge for each adjacency that is up on the link. */
static void add_first_hops(struct isis_graph *graph, struct graph_edge edge,
                           const struct isis_first_hops *first_hops)
{
    for (edge.slot = 0; edge.id && edge.slot < ISIS_CIRCUITS_MAX; edge.slot++) {
        if (first_hops->circuit_ids[edge.slot] != edge.id)
            continue;
        edge.lan_neighbor = find_vertex(graph, first_hops->neighbors[edge.slot]);
        if (!isis_id_is_pseudonode(graph->vertices[edge.to].id) || edge.lan_neighbor != GRAPH_NO_VERTEX)
            VECTOR_PUSH(&graph->graph.edges, edge);
    }
}

/* RFC 5120 6: a pseudonode serves every topology. */
static void add_edges(struct isis_graph *graph, uint32_t from, const struct isis_first_hops *first_hops)
{
    const struct isis_vertex *vertex = &graph->vertices[from];
    uint16_t topology = isis_id_is_pseudonode(vertex->id) ? ISIS_MT_STANDARD : graph->topology;
    for (uint32_t i = 0; i < vertex->fragment_count; i++) {
        VECTOR_EACH(link, &vertex->fragments[i]->content.links) {
            if (link->topology != topology)
                continue;
            struct graph_edge edge = {.from = from,
                                      .to = find_vertex(graph, link->neighbor),
                                      .metric = link->metric == ISIS_LINK_UNUSABLE ? GRAPH_METRIC_UNUSABLE
                                                                                   : link->metric,
                                      .id = link->local_id,
                                      .far_id = link->remote_id,
                                      .attributes = link->attributes,
                                      .source = link};
            if (edge.to == GRAPH_NO_VERTEX || edge.to == from)
                continue;
            if (from == graph->graph.root)
                add_first_hops(graph, edge, first_hops);
            else
                VECTOR_PUSH(&graph->graph.edges, edge);
        }
    }
}

static void join_risks(const struct isis_vertex *vertex)
{
    struct isis_content *contents[ISIS_FRAGMENTS_MAX];
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        contents[i] = &vertex->fragments[i]->content;
    isis_risks_join(contents, vertex->fragment_count);
}

bool isis_graph_build(struct isis_graph *graph, const struct isis_database *database, isis_id root,
                      uint16_t topology, const struct isis_first_hops *first_hops)
{
    *graph = (struct isis_graph){.topology = topology};
    add_vertices(graph, database);
    graph_init(&graph->graph, graph->count, find_vertex(graph, root));
    if (graph->graph.root == GRAPH_NO_VERTEX)
        return false;
    for (uint32_t i = 0; i < graph->count; i++) {
        struct graph_vertex *vertex = &graph->graph.vertices[i];
        vertex->is_lan = isis_id_is_pseudonode(graph->vertices[i].id);
        vertex->overload =
            !vertex->is_lan && isis_lsp_is_overloaded(graph->vertices[i].fragments[0], topology);
        join_risks(&graph->vertices[i]);
        add_edges(graph, i, first_hops);
    }
    graph_finish(&graph->graph);
    return true;
}

static bool takes_part(const struct isis_vertex *vertex, uint8_t algorithm)
{
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        if (algorithm_is_in(&vertex->fragments[i]->content.algorithms, algorithm))
            return true;
    return isis_id_is_pseudonode(vertex->id);
}

void isis_graph_view(struct isis_graph *view, const struct isis_graph *whole,
                     const struct isis_algorithm *algorithm)
{
    struct link_constraints constraints = isis_definition_constraints(&algorithm->definition);
    bool *avoided = memory_new(whole->count * sizeof(*avoided));
    for (uint32_t i = 0; i < whole->count; i++)
        avoided[i] = i != whole->graph.root && !takes_part(&whole->vertices[i], algorithm->number);
    *view = *whole;
    view->algorithm = algorithm->number;
    graph_view(&view->graph, &whole->graph, &constraints, avoided);
    free(avoided);
}

bool isis_graph_routes(const struct isis_graph *graph, const struct isis_locator *locator)
{
    return locator->topology == graph->topology &&
           (graph->algorithm ? locator->algorithm == graph->algorithm
                             : isis_algorithm_is_spf(locator->algorithm));
}

static bool leads_here(const struct isis_graph *graph, const struct isis_locator *locator)
{
    return isis_graph_routes(graph, locator) && locator->metric <= ISIS_PATH_METRIC_MAX &&
           !locator->anycast && !locator->readvertised;
}

/* RFC 9352 8: an End.X counts only inside a locator of its router. */
static bool is_located(const struct isis_graph *graph, uint32_t owner, const struct isis_sid *sid)
{
    const struct isis_vertex *vertex = &graph->vertices[owner];
    struct ip_addr address = ip_from6(&sid->address);
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        VECTOR_EACH(locator, &vertex->fragments[i]->content.locators)
            if (leads_here(graph, locator) && locator->algorithm == sid->algorithm &&
                prefix_contains(&locator->prefix, &address))
                return true;
    return false;
}

/* Passes over a SID of another behavior, a variant of it that we do not know, and one to an unknown router.
 */
static void add_sid(struct isis_graph *graph, struct graph_sids *list, const struct isis_sid *sid,
                    enum behavior behavior)
{
    unsigned flavors = code_point_meaning(sid->code_point).flavors;
    uint32_t lan_neighbor = sid->lan_neighbor ? find_vertex(graph, sid->lan_neighbor) : GRAPH_NO_VERTEX;
    if (behavior_code_point(behavior, flavors) != sid->code_point ||
        (sid->lan_neighbor && lan_neighbor == GRAPH_NO_VERTEX))
        return;
    graph_add_sid(&graph->graph, list,
                  &(struct graph_sid){.address = sid->address,
                                      .behavior = behavior,
                                      .lan_neighbor = lan_neighbor,
                                      .flavors = (uint8_t)flavors,
                                      .block_length = sid->structure.block,
                                      .node_length = sid->structure.node,
                                      .function_length = sid->structure.function});
}

/* FRR without an IPv4 router id has SIDs and no capability at all, so that says nothing of its limits. */
static struct graph_depths depths_of(const struct isis_vertex *vertex)
{
    struct isis_depths found = {.segments_left = UINT8_MAX, .end_pop = UINT8_MAX, .end_d = UINT8_MAX};
    for (uint32_t i = 0; i < vertex->fragment_count; i++) {
        struct isis_depths depths = vertex->fragments[i]->content.depths;
        if (depths.announced && (!found.announced || (found.domain_wide && !depths.domain_wide)))
            found = depths;
    }
    return (struct graph_depths){found.segments_left, found.end_pop, found.end_d};
}

static void add_ends(struct isis_graph *graph, const struct isis_vertex *vertex, struct graph_sids *ends)
{
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        VECTOR_EACH(locator, &vertex->fragments[i]->content.locators)
            VECTOR_EACH(sid, &locator->sids)
                if (leads_here(graph, locator))
                    add_sid(graph, ends, sid, BEHAVIOR_END);
}

void isis_graph_add_sids(struct isis_graph *graph)
{
    for (uint32_t i = 0; i < graph->count; i++) {
        graph->graph.vertices[i].depths = depths_of(&graph->vertices[i]);
        add_ends(graph, &graph->vertices[i], &graph->graph.vertices[i].ends);
    }
    VECTOR_EACH(edge, &graph->graph.edges) {
        const struct isis_link *link = edge->source;
        VECTOR_EACH(sid, &link->sids)
            if (is_located(graph, edge->from, sid))
                add_sid(graph, &edge->end_xs, sid, BEHAVIOR_END_X);
    }
}

void isis_graph_free(struct isis_graph *graph)
{
    if (!graph->algorithm) /* a view shares them */
        free(graph->vertices);
    graph_free(&graph->graph);
}
