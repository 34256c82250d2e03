/* TI-LFA (RFC 9855): the segments that hold a packet to the path that the network will converge to. */
#pragma once

#include "srv6d/proto/isis/spf.h"

enum {
    ISIS_REPAIR_SEGMENTS_MAX = 8
};

struct isis_repair {
    bool exists;
    uint8_t slot;          /* the circuit that it leaves by */
    uint8_t segment_count; /* zero if that neighbor needs no telling */
    /* Not zero if all the segments are NEXT-CSID ones of this format. */
    uint8_t block_length, csid_length;
    struct ip6_addr segments[ISIS_REPAIR_SEGMENTS_MAX]; /* first hop first; the last decapsulates */
};

/* The loss of one of the root's links. */
struct isis_failure {
    const struct isis_graph *graph;
    const struct isis_reach *before, *to_root, *after;
    uint32_t *path; /* room for one entry a vertex */
};

/* For a prefix that `vertex` will serve, whose distance grows by `detour`. Leaves `repair` zero if it fails.
 */
void isis_repair_find(const struct isis_failure *failure, uint32_t vertex, uint64_t detour,
                      struct isis_repair *repair);
