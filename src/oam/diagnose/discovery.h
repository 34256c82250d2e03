/*
 * Finds the paths that flows take, by tracing many at once. A path is only ever one flow's own hops, so it
 * shows no link that does not exist.
 */
#pragma once

#include "srv6d/oam/diagnose/trace.h"

/* One flow's path. Its `sent` times mean nothing. */
struct flow_path {
    VECTOR(struct hop) hops;
    bool ended; /* the last hop is the target, an error, or a turn of a loop */
    bool loops;
};

struct discovery_run {
    struct aim aim;
    unsigned hops_max;
    nanos patience; /* for a hop that says nothing */

    VECTOR(struct flow_path) flows; /* flow N is at N - 1 */
    size_t cursor;
    nanos started, last_news, next_round, next_send;
    struct loop *loop;
    bool cut_short, done; /* cut short: answers still trickled in, so silence proves nothing */
    struct prober prober;
};

struct found_path {
    const struct flow_path *path;
    unsigned first_flow, flows;
};

typedef VECTOR(struct found_path) found_paths;

/* Set the first three fields of a zeroed one, and call this until it gives NEVER. */
nanos discovery_advance(struct discovery_run *run, struct turn *turn);
bool discovery_take(struct discovery_run *run, const struct reply *reply, nanos time);
void discovery_free(struct discovery_run *run);
/* The distinct ones, for VECTOR_FREE(). */
found_paths discovery_paths(const struct discovery_run *run);
/* The hops up to its end, or up to the first of the silence that it ends in. */
size_t flow_path_length(const struct flow_path *path);
