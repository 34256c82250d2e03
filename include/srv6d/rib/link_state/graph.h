/*
 * One topology of a link-state protocol as a directed graph, which knows nothing of that protocol. The
 * protocol makes a vertex for each router and LAN, adds the links that each of them announces, and calls
 * graph_finish(), which keeps the links that both ends announce and indexes them in both directions. That is
 * enough for SPF. Repair paths also need the SIDs, which may be added later.
 *
 * A slot is one of the root's adjacencies. So the root has one edge to a LAN for each of its neighbors there,
 * all with the same `id`, and each with its own `slot` and `lan_neighbor`.
 */
#pragma once

#include "srv6d/packet/address.h"
#include "srv6d/packet/behavior.h"
#include "srv6d/packet/link_attributes.h"

#define GRAPH_NO_VERTEX UINT32_MAX
/* A link with this metric carries nothing, but counts as the reverse link for the two-way check. */
#define GRAPH_METRIC_UNUSABLE UINT32_MAX

enum {
    GRAPH_VERTICES_MAX = 1 << 20,
    GRAPH_SLOTS_MAX = 128
};

/* Some of the root's own adjacencies, one bit for each slot. */
typedef unsigned __int128 slot_set;

static inline slot_set slot_bit(unsigned slot)
{
    return (slot_set)1 << slot;
}

static inline slot_set slot_lowest(slot_set slots)
{
    return slots & -slots;
}

/* An End or an End.X that plain shortest paths lead to, at its router and no other. */
struct graph_sid {
    struct ip6_addr address;
    enum behavior behavior;
    uint32_t lan_neighbor; /* the vertex that an End.X on a link to a LAN leads to, or GRAPH_NO_VERTEX */
    uint8_t flavors;
    uint8_t block_length, node_length, function_length; /* in bits; zero if they are not announced */
};

/* A run of the graph's `sids`. */
struct graph_sids {
    uint32_t first, count;
};

/* The most that a router can do with an SRH: its maximum SID depths (RFC 9352 4). */
struct graph_depths {
    uint8_t segments_left, end_pop, end_d;
};

struct graph_vertex {
    uint32_t first_out, first_in; /* each list ends where the next vertex's starts */
    struct graph_sids ends;
    struct graph_depths depths;
    bool is_lan;   /* a pseudonode, and no router */
    bool overload; /* paths may end here, but not pass through */
};

/* One direction of a link. */
struct graph_edge {
    uint32_t from, to, metric;
    uint32_t slot;         /* which of the root's adjacencies it is, where `from` is the root */
    uint32_t lan_neighbor; /* that adjacency's router, where `to` is a LAN as well */
    uint32_t id;     /* of parallel links that cost the same, a repair path takes the one with the lowest */
    uint32_t far_id; /* the `id` of the other direction, or zero if that is not known */
    uint32_t place;  /* in the whole graph's `edges`; graph_finish() sets it */
    const struct link_attributes *attributes; /* NULL if it has none */
    struct graph_sids end_xs;
    const void *source; /* the protocol's own record of the link, which the graph never reads */
};

struct graph {
    uint32_t count, root;
    struct graph_vertex *vertices;   /* and one more, to end the lists */
    VECTOR(struct graph_edge) edges; /* to be added in the order of `from` */
    uint32_t *inward;                /* places in `edges`, sorted by `to` */
    VECTOR(struct graph_sid) sids;
    const struct graph *whole; /* that this is a view of (constraints.h), or NULL */
};

/* `edge` points at each edge from the vertex in turn, or at each edge to it. */
#define GRAPH_EACH_OUT(edge, graph, vertex)                        \
    for (uint32_t out_ = (graph)->vertices[vertex].first_out;      \
         out_ < (graph)->vertices[(vertex) + 1].first_out; out_++) \
        for (const struct graph_edge *(edge) = &(graph)->edges.items[out_]; edge; (edge) = NULL)
#define GRAPH_EACH_IN(edge, graph, vertex)                                                                  \
    for (uint32_t in_ = (graph)->vertices[vertex].first_in; in_ < (graph)->vertices[(vertex) + 1].first_in; \
         in_++)                                                                                             \
        for (const struct graph_edge *(edge) = &(graph)->edges.items[(graph)->inward[in_]]; edge;           \
             (edge) = NULL)

/* The router that an edge from the root leads to. */
static inline uint32_t graph_neighbor(const struct graph *graph, const struct graph_edge *edge)
{
    return graph->vertices[edge->to].is_lan ? edge->lan_neighbor : edge->to;
}

/* With `count` vertices, all zero, and no edge. */
void graph_init(struct graph *graph, uint32_t count, uint32_t root);
void graph_finish(struct graph *graph);
/* The same, but it keeps every edge and its `place`. */
void graph_index(struct graph *graph);
/* Adds to a vertex's `ends` or an edge's `end_xs`. The SIDs of one list must be added in a row. */
void graph_add_sid(struct graph *graph, struct graph_sids *list, const struct graph_sid *sid);
void graph_free(struct graph *graph);
