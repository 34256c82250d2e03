/* All the shortest paths from one vertex, and the part of them that leads to another. */
#include "path_tree.h"

uint64_t *path_tree_distances(const struct graph *graph, uint32_t origin)
{
    struct spf_reach *reach = memory_resize(NULL, graph->count * sizeof(*reach));
    uint64_t *distances = memory_resize(NULL, graph->count * sizeof(*distances));
    spf_from(graph, origin, reach);
    for (uint32_t i = 0; i < graph->count; i++)
        distances[i] = reach[i].distance;
    free(reach);
    return distances;
}

/* A LAN is as far away as the routers behind it, and comes before them. */
static int compare_distances(const void *a, const void *b, void *context)
{
    const struct path_tree *tree = context;
    uint32_t one = *(const uint32_t *)a, other = *(const uint32_t *)b;
    if (tree->distances[one] != tree->distances[other])
        return tree->distances[one] < tree->distances[other] ? -1 : 1;
    int lans = tree->graph->vertices[other].is_lan - tree->graph->vertices[one].is_lan;
    return lans ? lans : (one > other) - (one < other);
}

void path_tree_toward(const struct path_tree *tree, uint32_t target, vertex_list *list, bool *is_listed)
{
    VECTOR_PUSH(list, target);
    is_listed[target] = true;
    for (size_t i = 0; i < list->count; i++) {
        uint32_t vertex = list->items[i];
        GRAPH_EACH_IN(edge, tree->graph, vertex) {
            if (is_listed[edge->from] || !path_tree_has(tree, edge))
                continue;
            is_listed[edge->from] = true;
            VECTOR_PUSH(list, edge->from);
        }
    }
    qsort_r(list->items, list->count, sizeof(*list->items), compare_distances, (void *)tree);
}
