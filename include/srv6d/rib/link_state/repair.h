/*
 * TI-LFA (RFC 9855): the segments that hold a packet to the path that the network will converge to when one
 * of the root's links is lost, or the router behind it, or its risk groups. That path is followed from its
 * first hop, each time with the End or End.X that gets furthest without crossing the root or what has failed,
 * until plain routing does the rest. A list that a router on it cannot take, by the depths that it announces,
 * is no repair.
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

/* A router that announces a prefix, and at what metric. */
struct repair_target {
    uint32_t vertex, metric;
};

/* What the repairs in one graph share. The graph has its SIDs by now. */
struct repair_search *repair_search_new(const struct graph *graph, enum protection protection);
void repair_search_free(struct repair_search *search);
/* The one of several first hops whose failures count. Slots go by order of arrival, and so do not decide. */
slot_set repair_protected_hop(const struct graph *graph, slot_set first_hops);
/*
 * For a prefix with these first hops. Returns what the prefix costs by the repair path, or SPF_INFINITE if
 * there is none, or if no failure takes all the first hops at once. The failures of the protected hop are
 * kept for the next call, so ask for all its prefixes in a row.
 */
uint64_t repair_find(struct repair_search *search, slot_set first_hops, const struct repair_target *targets,
                     size_t target_count, struct repair_path *repair);
