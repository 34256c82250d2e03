/* The fewest segments for the best paths to a target. */
#include "segment_search.h"

enum {
    DISTANCES_HELD_MAX = 2 << 20
};

/* How a packet gets to a router where one of its segments ends. */
struct stop {
    const struct graph_sid *sid; /* NULL at the root, and where none is known to */
    uint32_t before;
    uint32_t rank;      /* one more than the segments so far; zero if it is no stop yet */
    uint32_t held_from; /* one more than the latest stop whose plain paths to here are all among the best */
};

struct walk {
    const struct segment_search *search;
    const struct graph *graph;
    vertex_list on_the_way, queue;
    bool *is_on_the_way;
    struct stop *stops;
};

void distance_cache_free(struct distance_cache *cache)
{
    for (uint32_t i = 0; cache->from && i < cache->vertex_count; i++)
        free(cache->from[i]);
    free(cache->from);
    *cache = (struct distance_cache){.work = cache->work};
}

static const uint64_t *distances_from(struct distance_cache *cache, const struct graph *graph,
                                      uint32_t vertex)
{
    if (cache->from && cache->from[vertex])
        return cache->from[vertex];
    if (cache->held > DISTANCES_HELD_MAX)
        distance_cache_free(cache);
    if (!cache->from) {
        cache->from = memory_new(graph->count * sizeof(void *));
        cache->vertex_count = graph->count;
    }
    cache->held += graph->count;
    cache->work += graph->count;
    return cache->from[vertex] = path_tree_distances(graph, vertex);
}

/* REPLACE-CSID cannot stand alone in a list, and an anycast SID may lead to another router. */
static const struct graph_sid *find_sid(const struct walk *walk, struct graph_sids list,
                                        uint32_t lan_neighbor)
{
    for (uint32_t i = 0; i < list.count; i++) {
        const struct graph_sid *sid = &walk->graph->sids.items[list.first + i];
        struct ip_addr address = ip_from6(&sid->address);
        if (sid->lan_neighbor == lan_neighbor && !(sid->flavors & FLAVOR_REPLACE_CSID) &&
            !prefix_index_find(&walk->search->database->anycast, &address))
            return sid;
    }
    return NULL;
}

static const struct graph_sid *find_end(const struct walk *walk, uint32_t vertex)
{
    return find_sid(walk, walk->graph->vertices[vertex].ends, GRAPH_NO_VERTEX);
}

static bool leads_on(const struct walk *walk, const struct graph_edge *edge)
{
    return walk->is_on_the_way[edge->to] && path_tree_has(walk->search->best, edge);
}

static bool is_held(const struct walk *walk, uint32_t from, uint32_t vertex)
{
    return walk->stops[vertex].held_from == from + 1;
}

/* Marks the vertices to which every plain shortest path from `from` keeps to the best paths. */
static void mark_held(struct walk *walk, uint32_t from)
{
    struct path_tree plain = {walk->graph, from, distances_from(walk->search->cache, walk->graph, from), NULL,
                              NULL};
    walk->stops[from].held_from = from + 1;
    walk->search->cache->work += walk->on_the_way.count;
    VECTOR_EACH(vertex, &walk->on_the_way) {
        bool holds = *vertex != from && plain.distances[*vertex] != SPF_INFINITE;
        GRAPH_EACH_IN(edge, walk->graph, *vertex)
            if (holds && path_tree_has(&plain, edge))
                holds = is_held(walk, from, edge->from) && path_tree_has(walk->search->best, edge);
        if (holds)
            walk->stops[*vertex].held_from = from + 1;
    }
}

static void add_stop(struct walk *walk, uint32_t from, uint32_t vertex, const struct graph_sid *sid)
{
    struct stop *stop = &walk->stops[vertex];
    if (!sid)
        return;
    *stop = (struct stop){sid, from, walk->stops[from].rank + 1, stop->held_from};
    VECTOR_PUSH(&walk->queue, vertex);
}

static void cross_lan(struct walk *walk, uint32_t from, const struct graph_edge *to_lan)
{
    GRAPH_EACH_OUT(edge, walk->graph, to_lan->to)
        if (leads_on(walk, edge) && !walk->stops[edge->to].rank)
            add_stop(walk, from, edge->to, find_sid(walk, to_lan->end_xs, edge->to));
}

/* An End.X needs no End before it, since its locator is routed (RFC 9352 8). */
static void cross_links(struct walk *walk, uint32_t from, uint32_t owner)
{
    GRAPH_EACH_OUT(edge, walk->graph, owner) {
        if (!leads_on(walk, edge))
            continue;
        if (walk->graph->vertices[edge->to].is_lan)
            cross_lan(walk, from, edge);
        else if (!walk->stops[edge->to].rank)
            add_stop(walk, from, edge->to, find_sid(walk, edge->end_xs, GRAPH_NO_VERTEX));
    }
}

/* An End comes first: it keeps equal paths, and the routers before it can repair their links. */
static void add_stops(struct walk *walk, uint32_t from)
{
    const bool *barred = walk->search->barred;
    VECTOR_EACH(vertex, &walk->on_the_way)
        if (is_held(walk, from, *vertex) && !barred[*vertex] && !walk->stops[*vertex].rank)
            add_stop(walk, from, *vertex, find_end(walk, *vertex));
    VECTOR_EACH(vertex, &walk->on_the_way)
        if (is_held(walk, from, *vertex) && !barred[*vertex])
            cross_links(walk, from, *vertex);
}

/* Whatever a segment from here reaches, one from the next router does. So most stops need no SPF. */
static bool is_outdone(const struct walk *walk, uint32_t vertex)
{
    GRAPH_EACH_OUT(edge, walk->graph, vertex) {
        uint32_t rank = walk->stops[edge->to].rank;
        if (leads_on(walk, edge) && (!rank || rank > walk->stops[vertex].rank))
            return false;
    }
    return true;
}

static bool find_stops(struct walk *walk)
{
    uint32_t root = walk->graph->root, target = walk->search->target;
    const struct graph_sid *last = find_end(walk, target);
    struct stop *goal = &walk->stops[target];
    walk->stops[root].rank = 1;
    VECTOR_PUSH(&walk->queue, root);
    for (size_t i = 0; i < walk->queue.count; i++) {
        uint32_t from = walk->queue.items[i];
        if (goal->rank && goal->rank <= walk->stops[from].rank)
            break;
        if (is_outdone(walk, from))
            continue;
        mark_held(walk, from);
        if (last && is_held(walk, from, target)) {
            add_stop(walk, from, target, last);
            break;
        }
        add_stops(walk, from);
    }
    return goal->rank;
}

bool segment_search_run(const struct segment_search *search, graph_sid_list *sids)
{
    const struct graph *graph = search->best->graph;
    struct walk walk = {.search = search,
                        .graph = graph,
                        .is_on_the_way = memory_new(graph->count),
                        .stops = memory_new(graph->count * sizeof(struct stop))};
    path_tree_toward(search->best, search->target, &walk.on_the_way, walk.is_on_the_way);
    bool found = walk.is_on_the_way[graph->root] && find_stops(&walk);
    sids->count = 0;
    for (uint32_t vertex = search->target; found && vertex != graph->root; vertex = walk.stops[vertex].before)
        *VECTOR_INSERT(sids, 0) = walk.stops[vertex].sid;
    VECTOR_FREE(&walk.on_the_way);
    VECTOR_FREE(&walk.queue);
    free(walk.is_on_the_way);
    free(walk.stops);
    return found;
}
