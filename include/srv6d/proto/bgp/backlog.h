/*
 * New prefixes that wait while a table streams in. The forwarding tables copy each node that they change, so
 * they take many prefixes in order far faster than the same ones a few at a time.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/proto/bgp/table.h"

/* The rate of new prefixes, in all VRFs together. */
struct bgp_inflow {
    nanos period_end, wait_end;
    size_t arrivals; /* in this period */
    bool is_flood;
    bool has_ended; /* by a peer's End-of-RIB marker */
};

/* Ends a flood that has slackened or lasted too long. While one goes on, call it again at `period_end`. */
void bgp_inflow_check(struct bgp_inflow *inflow, nanos now);

struct bgp_waiter {
    uint32_t order, number;
};

typedef VECTOR(struct bgp_waiter) bgp_waiter_list;

/* An entry may have changed or been freed by the time that it is taken, and may be there twice. */
struct bgp_backlog {
    bgp_waiter_list waiting, sorted;
    size_t taken; /* of `sorted` */
    nanos flood;  /* the `wait_end` of the last that it had a part in */
    size_t spared;
};

/* Counts a new prefix, and keeps it if it should wait. */
bool bgp_backlog_keep(struct bgp_backlog *backlog, struct bgp_inflow *inflow, nanos now,
                      const struct bgp_table *table, uint32_t number);
/* Has it entries to give? In a flood it keeps them until they are very many. */
bool bgp_backlog_is_due(const struct bgp_backlog *backlog, bool in_flood);
/* The next entries in the order of their prefixes, if it is due. */
size_t bgp_backlog_take(struct bgp_backlog *backlog, bool in_flood, uint32_t *numbers, size_t most);
void bgp_backlog_free(struct bgp_backlog *backlog);
