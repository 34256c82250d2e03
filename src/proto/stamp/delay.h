/*
 * The delay that IS-IS announces for a measured link: half the least round trip of the last hundred probes.
 * Each announcement makes every router compute, so small changes are not announced, and large ones not too
 * often (RFC 8570 5 to 7).
 */
#pragma once

#include "statistics.h"

/* All zero has none. */
struct announced_delay {
    uint32_t microseconds;
    nanos since;
};

/* After each outcome. True if it has changed. */
bool announced_delay_review(struct announced_delay *delay, const struct stamp_window *window, nanos now);
