/* Shortest paths by Dijkstra's algorithm with a binary heap (RFC 1142 annex C.2). */
#include "srv6d/rib/link_state/spf.h"

enum {
    VERTEX_BITS = 20 /* a heap entry is a distance, then a vertex */
};

_Static_assert(GRAPH_VERTICES_MAX <= 1 << VERTEX_BITS, "a heap entry cannot name every vertex");

struct search {
    struct spf_reach *reach;
    uint32_t origin;
    VECTOR(uint64_t) heap;
};

static void push(struct search *search, uint32_t vertex)
{
    uint64_t entry = search->reach[vertex].distance << VERTEX_BITS | vertex;
    search->reach[vertex].waiting = true;
    size_t hole = search->heap.count;
    VECTOR_PUSH(&search->heap, entry);
    uint64_t *heap = search->heap.items;
    for (; hole && heap[(hole - 1) / 2] > entry; hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = entry;
}

static uint32_t pop(struct search *search)
{
    uint64_t *heap = search->heap.items, top = heap[0];
    size_t count = --search->heap.count, hole = 0;
    uint64_t last = heap[count];
    for (size_t child; (child = 2 * hole + 1) < count; hole = child) {
        child += heap[child + 1] < heap[child];
        if (last <= heap[child])
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = last;
    return top & ((1U << VERTEX_BITS) - 1);
}

static struct search start(const struct graph *graph, uint32_t origin, struct spf_reach *reach)
{
    struct search search = {.reach = reach, .origin = origin};
    for (uint32_t i = 0; i < graph->count; i++)
        reach[i] = (struct spf_reach){.distance = i == origin ? 0 : SPF_INFINITE};
    push(&search, origin);
    return search;
}

/* The nearest vertex whose edges are still to be followed. None leads through an overloaded router. */
static bool next(struct search *search, const struct graph *graph, uint32_t *vertex)
{
    while (search->heap.count) {
        *vertex = pop(search);
        bool waited = search->reach[*vertex].waiting;
        search->reach[*vertex].waiting = false;
        if (waited && (*vertex == search->origin || !graph->vertices[*vertex].overload))
            return true;
    }
    VECTOR_FREE(&search->heap);
    return false;
}

static void relax(struct search *search, uint32_t near, uint32_t far, const struct graph_edge *edge,
                  slot_set first_hops)
{
    const struct spf_reach *from = &search->reach[near];
    struct spf_reach *to = &search->reach[far];
    uint64_t distance = from->distance + edge->metric;
    if (distance < to->distance) {
        *to = (struct spf_reach){first_hops, distance, edge, from->hops + 1, false};
        push(search, far);
    } else if (distance == to->distance) {
        bool has_news = first_hops & ~to->first_hops;
        to->first_hops |= first_hops;
        if (to->edge && to->edge->from == edge->from && edge->id < to->edge->id)
            to->edge = edge;
        if (to->waiting && to->hops <= from->hops)
            to->hops = from->hops + 1;
        /* Over a link of metric zero, as from a pseudonode, an equal path may come late. */
        if (has_news && !to->waiting)
            push(search, far);
    }
}

static bool is_lost(const bool *lost_edges, const struct graph_edge *edge)
{
    return lost_edges && lost_edges[edge->place];
}

/* An edge to a LAN stands for one adjacency, so it leads on to that router alone. */
static void leave_root(struct search *search, const struct graph *graph, const bool *lost_edges,
                       const struct graph_edge *edge)
{
    bool is_listed = !graph->vertices[edge->to].is_lan;
    if (!is_listed)
        GRAPH_EACH_OUT(onward, graph, edge->to)
            is_listed |= onward->to == edge->lan_neighbor && !is_lost(lost_edges, onward);
    if (is_listed)
        relax(search, graph->root, graph_neighbor(graph, edge), edge, slot_bit(edge->slot));
}

/* Last of all, so that no path goes on from there without a first hop. */
static void reach_own_lans(const struct graph *graph, const bool *lost_edges, struct spf_reach *reach)
{
    GRAPH_EACH_OUT(edge, graph, graph->root)
        if (graph->vertices[edge->to].is_lan && !is_lost(lost_edges, edge) &&
            edge->metric < reach[edge->to].distance) {
            reach[edge->to].distance = edge->metric;
            reach[edge->to].hops = 1;
        }
}

void spf_from_root(const struct graph *graph, const bool *lost_edges, struct spf_reach *reach)
{
    struct search search = start(graph, graph->root, reach);
    for (uint32_t near; next(&search, graph, &near);) {
        GRAPH_EACH_OUT(edge, graph, near) {
            if (is_lost(lost_edges, edge))
                continue;
            if (near == graph->root)
                leave_root(&search, graph, lost_edges, edge);
            else
                relax(&search, near, edge->to, edge, reach[near].first_hops);
        }
    }
    reach_own_lans(graph, lost_edges, reach);
}

void spf_from(const struct graph *graph, uint32_t source, struct spf_reach *reach)
{
    struct search search = start(graph, source, reach);
    for (uint32_t near; next(&search, graph, &near);)
        GRAPH_EACH_OUT(edge, graph, near)
            relax(&search, near, edge->to, edge, 0);
}

void spf_to(const struct graph *graph, uint32_t target, struct spf_reach *reach)
{
    struct search search = start(graph, target, reach);
    for (uint32_t near; next(&search, graph, &near);)
        GRAPH_EACH_IN(edge, graph, near)
            relax(&search, near, edge->from, edge, 0);
}
