/*
 * TI-LFA (RFC 9855): the segments that hold a packet to the path that the network will converge to when one
 * of the root's links is lost. That path is followed from its first hop, each time with the End or End.X that
 * gets furthest without crossing the root, until plain routing does the rest. A list that a router on it
 * cannot take, by the depths that it announces, is no repair.
 */
#pragma once

#include "srv6d/rib/link_state/spf.h"

enum {
    REPAIR_SEGMENTS_MAX = 8
};

struct repair_path {
    bool exists;
    uint8_t slot;          /* the root's link that it leaves by */
    uint8_t segment_count; /* zero if that neighbor gets the packet there unaided */
    /* Not zero if all the segments are NEXT-CSID ones of this format. */
    uint8_t block_length, csid_length;
    struct ip6_addr segments[REPAIR_SEGMENTS_MAX]; /* first hop first; the last decapsulates */
};

/* The loss of one of the root's links. */
struct link_failure {
    const struct graph *graph;
    const struct spf_reach *before, *to_root, *after;
    uint32_t *path; /* room for one entry a vertex */
};

/* For a prefix that `vertex` will serve, whose distance grows by `detour`. Leaves `repair` zero if it fails.
 */
void repair_find(const struct link_failure *failure, uint32_t vertex, uint64_t detour,
                 struct repair_path *repair);
