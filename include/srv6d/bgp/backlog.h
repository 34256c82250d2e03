/*
 * New prefixes that wait while a table streams in. The forwarding tables copy each node that they change, so
 * they take many prefixes in order far faster than the same ones a few at a time.
 */
#pragma once

#include "srv6d/base/time.h"
#include "srv6d/bgp/table.h"

/* The rate of new prefixes, in all VRFs together. */
struct bgp_inflow {
    nanos period_end, wait_end;
    size_t arrivals; /* in this period */
    bool is_flood;
    bool has_ended; /* by a peer's End-of-RIB marker */
};

/* Counts a new prefix. True if it should wait. */
bool bgp_inflow_note(struct bgp_inflow *inflow, nanos now);
/* Ends a flood that has slackened or lasted too long. While one goes on, call it again at `period_end`. */
void bgp_inflow_check(struct bgp_inflow *inflow, nanos now);

struct bgp_waiter {
    uint32_t order, number;
};

/* An entry may have changed or been freed by the time that it is taken, and may be there twice. */
struct bgp_backlog {
    VECTOR(struct bgp_waiter) waiting, sorted;
    size_t taken; /* of `sorted` */
};

void bgp_backlog_add(struct bgp_backlog *backlog, const struct bgp_table *table, uint32_t number);
/* Has it entries to give? In a flood it keeps them until they are very many. */
bool bgp_backlog_is_due(const struct bgp_backlog *backlog, bool in_flood);
/* The next entries in the order of their prefixes, if it is due. */
size_t bgp_backlog_take(struct bgp_backlog *backlog, bool in_flood, uint32_t *numbers, size_t most);
void bgp_backlog_free(struct bgp_backlog *backlog);
