/*
 * One failure that a repair path protects against: a link of the root, and perhaps what may fail with it. It
 * gives the shortest paths of the network that is left, and the hazards: the places that a packet must not
 * pass while the other routers still route as before.
 */
#pragma once

#include "srv6d/rib/link_state/spf.h"

/* What fails together with the link. */
enum failure_scope {
    FAILS_LAN = 1 << 0,  /* the LAN that it leads to (RFC 5286 3.3) */
    FAILS_NODE = 1 << 1, /* the neighbor */
    FAILS_SRLG = 1 << 2  /* every link that shares a risk group with it */
};

enum {
    /* Each costs two runs of SPF. With more, the risk groups are not protected. */
    FAILURE_HAZARDS_MAX = 128
};

/* A vertex or an edge. The shortest way from A to B across it costs to[A] + metric + from[B]. */
struct hazard {
    const uint64_t *to, *from;
    uint32_t metric;
};

/* The distances to and from those vertices that have been asked for, before any failure. */
struct distances {
    const struct graph *graph;
    uint64_t **to, **from; /* by vertex */
};

struct failure {
    slot_set lost;    /* none if it cannot be protected against */
    bool *lost_edges; /* by an edge's `place` */
    uint32_t lost_vertices[2];
    size_t lost_vertex_count;
    /* Only after failure_study(): */
    struct spf_reach *after;
    VECTOR(struct hazard) hazards;
};

void distances_init(struct distances *distances, const struct graph *graph);
/* All but the root's, which every failure needs. */
void distances_forget(struct distances *distances);
void distances_free(struct distances *distances);

/* `link` is an edge from the root, and `scope` has bits of enum failure_scope. */
void failure_init(struct failure *failure, const struct graph *graph, const struct graph_edge *link,
                  unsigned scope);
void failure_study(struct failure *failure, struct distances *distances);
void failure_free(struct failure *failure);
