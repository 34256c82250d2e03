/* A set of counters with a row for each thread, so that counting needs no lock and shares no cache line. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "srv6d/lib/limits.h"

/* What THREAD_DRY_RUN counts is never read: `explain` runs there. Worker n is THREAD_WORKER + n. */
enum {
    THREAD_DRY_RUN,
    THREAD_CONTROL,
    THREAD_WORKER,
    THREADS_MAX = THREAD_WORKER + WORKERS_MAX
};

/* The counters of a port, a VRF or a SID. An octet count follows its packet count. */
enum traffic_counter {
    TRAFFIC_IN_PACKETS, /* into the port or the VRF; processed by the SID */
    TRAFFIC_IN_OCTETS,
    TRAFFIC_OUT_PACKETS, /* out of the port; encapsulated from the VRF */
    TRAFFIC_OUT_OCTETS,
    TRAFFIC_DROPS,       /* came in by the port, or was in the VRF, and was dropped */
    TRAFFIC_ERRORS_SENT, /* ICMP errors, in a VRF */
    TRAFFIC_ERRORS_RELAYED,
    TRAFFIC_ERRORS_LIMITED,
    TRAFFIC_COUNTERS,
};

struct counters {
    size_t references, width;
    _Alignas(64) uint64_t values[];
};

struct counters *counters_new(size_t count);
/* Another reference to `counters`; where that is NULL, a new set of traffic counters. */
struct counters *counters_inherit(struct counters *counters);
void counters_release(struct counters *counters);
/* Since they were made; and since they were last cleared. */
uint64_t counters_total(const struct counters *counters, size_t index);
uint64_t counters_read(const struct counters *counters, size_t index);
void counters_clear(struct counters *counters);

/* For a set of traffic counters, whose width is known. */
static inline uint64_t *counters_traffic_row(struct counters *counters, unsigned thread)
{
    return &counters->values[(size_t)thread * TRAFFIC_COUNTERS];
}

static inline void counter_add(uint64_t *value, uint64_t amount)
{
    __atomic_store_n(value, __atomic_load_n(value, __ATOMIC_RELAXED) + amount, __ATOMIC_RELAXED);
}

static inline void counters_add(struct counters *counters, unsigned thread, size_t index, uint64_t amount)
{
    counter_add(&counters->values[thread * counters->width + index], amount);
}
