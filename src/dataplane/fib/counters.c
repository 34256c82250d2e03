/* A set of counters with a row for each thread, so that counting needs no lock and shares no cache line. */
#include "srv6d/dataplane/fib/counters.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/shared.h"

enum {
    CACHE_LINE = 64,
    PER_LINE = CACHE_LINE / sizeof(uint64_t)
};

_Static_assert((size_t)TRAFFIC_COUNTERS == PER_LINE, "counters_traffic_row() knows no padding");

/* Only its thread may write a row, so clearing notes the totals in one more row instead. */
enum {
    CLEARED_ROW = THREADS_MAX
};

struct counters *counters_new(size_t count)
{
    size_t width = (count + PER_LINE - 1) / PER_LINE * PER_LINE;
    size_t size = sizeof(struct counters) + (CLEARED_ROW + 1) * width * sizeof(uint64_t);
    struct counters *counters = memset(memory_check(aligned_alloc(CACHE_LINE, size)), 0, size);
    counters->references = 1;
    counters->width = width;
    return counters;
}

struct counters *counters_inherit(struct counters *counters)
{
    if (!counters)
        return counters_new(TRAFFIC_COUNTERS);
    counters->references++;
    return counters;
}

void counters_release(struct counters *counters)
{
    if (!--counters->references)
        free(counters);
}

uint64_t counters_total(const struct counters *counters, size_t index)
{
    uint64_t total = 0;
    for (size_t thread = THREAD_CONTROL; thread < THREADS_MAX; thread++)
        total += SHARED_GET(counters->values[thread * counters->width + index]);
    return total;
}

uint64_t counters_read(const struct counters *counters, size_t index)
{
    return counters_total(counters, index) - counters->values[CLEARED_ROW * counters->width + index];
}

void counters_clear(struct counters *counters)
{
    for (size_t index = 0; index < counters->width; index++)
        counters->values[CLEARED_ROW * counters->width + index] += counters_read(counters, index);
}
