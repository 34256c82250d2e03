/* The answer to a probe, for people and for scripts. */
#pragma once

#include "srv6d/command/field.h"
#include "srv6d/forward/report.h"

/* "reply", "time-exceeded", "no-route" and so on. */
const char *reply_result(const struct reply *reply);
/* `reply` is NULL if none came. */
void reply_describe(json_t *item, const struct reply *reply, nanos round_trip);

enum trace_step {
    TRACE_GOES_ON,
    TRACE_ARRIVED,
    TRACE_STOPPED
};

enum {
    TRACE_HOPS_DEFAULT = 30,
    TRACE_SILENT_HOPS_MAX = 8,
    PROBE_TIMEOUT_DEFAULT = 1000, /* milliseconds */
};

/* How far a traceroute has come. Start with `hops_max` alone. */
struct trace {
    unsigned hops_max, hops, silent;
    enum trace_step step;
};

/* Takes the next hop's answer, or NULL, and gives its item. */
json_t *trace_add(struct trace *trace, const struct reply *reply, nanos round_trip);
json_t *trace_result(const struct trace *trace, const struct ip_addr *target);
