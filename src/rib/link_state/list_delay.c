/* The delay of a segment list, from the delays that its links announce. */
#include "path_tree.h"
#include "srv6d/rib/link_state/dynamic_path.h"

/* A LAN's own edges take no time. */
static bool add_link(const struct graph *graph, const struct graph_edge *edge, uint64_t *delay)
{
    bool is_known = edge->attributes && edge->attributes->has_delay;
    *delay += is_known ? edge->attributes->delay : 0;
    return is_known || graph->vertices[edge->from].is_lan;
}

/* The slowest of the plain shortest paths. */
static bool add_leg(const struct sr_router *from, const struct sr_router *to, uint64_t *delay)
{
    if (!(from = sr_router_in(to->area, from)))
        return false;
    const struct graph *graph = &to->area->graph;
    uint64_t *distances = path_tree_distances(graph, from->vertex);
    uint64_t *slowest = memory_new(graph->count * sizeof(*slowest));
    bool *is_listed = memory_new(graph->count);
    struct path_tree tree = {graph, from->vertex, distances, NULL, NULL};
    vertex_list vertices = {0};
    bool is_known = distances[to->vertex] != SPF_INFINITE;
    path_tree_toward(&tree, to->vertex, &vertices, is_listed);
    VECTOR_EACH(vertex, &vertices)
        GRAPH_EACH_IN(edge, graph, *vertex) {
            uint64_t sum = slowest[edge->from];
            if (!path_tree_has(&tree, edge))
                continue;
            is_known &= add_link(graph, edge, &sum);
            slowest[*vertex] = sum > slowest[*vertex] ? sum : slowest[*vertex];
        }
    *delay += slowest[to->vertex];
    VECTOR_FREE(&vertices);
    free(is_listed);
    free(slowest);
    free(distances);
    return is_known;
}

bool segment_list_delay(const struct sr_database *database, const struct segment_list *list,
                        const struct sr_router *endpoint, uint64_t *delay)
{
    if (!database->area_count)
        return false;
    const struct sr_router *at = &database->areas[0].routers[database->areas[0].graph.root];
    *delay = 0;
    for (size_t i = 0; i < list->count; i++) {
        for (struct ip6_addr rest = list->segments[i]; !IS_ZERO(&rest);) {
            const struct sr_sid *sid = sr_find_sid(database, &rest);
            if (!sid || !sid->is_routed_by_spf || !add_leg(at, sid->owner, delay) ||
                (sid->edge && !add_link(&sid->owner->area->graph, sid->edge, delay)))
                return false;
            at = sid->neighbor ? sid->neighbor : sid->owner;
            rest = sr_sid_remainder(sid, &rest);
        }
    }
    return !endpoint || add_leg(at, endpoint, delay);
}
