/* Follows one flow, a hop at a time. */
#pragma once

#include "srv6d/oam/diagnose/loop.h"
#include "srv6d/oam/diagnose/reply.h"

enum {
    TRACE_HOPS_DEFAULT = 30,
    TRACE_SILENT_HOPS_MAX = 8,
};

struct hop {
    bool answered;
    struct reply reply;
    nanos sent, round_trip;
};

struct trace {
    struct aim aim;
    unsigned hops_max, silent_max;
    nanos timeout;

    VECTOR(struct hop) hops;
    size_t settled; /* so many of them will not change */
    bool tried_again, done;
    struct loop *loop; /* once a router has shown twice */
    struct prober prober;
};

/* The probes that the words of `traceroute` ask for. */
struct aim trace_aim(const struct arguments *arguments);

/* Set the first four fields of a zeroed trace, and call this until it gives NEVER. */
nanos trace_advance(struct trace *trace, struct turn *turn);
bool trace_take(struct trace *trace, const struct reply *reply, nanos time);
void trace_free(struct trace *trace);

/* NULL if none did. */
const struct hop *trace_last_answer(const struct trace *trace);
bool trace_has_arrived(const struct trace *trace);
