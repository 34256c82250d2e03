/* Time is a count of nanoseconds on the monotonic clock. */
#pragma once

#include <stdint.h>

typedef uint64_t nanos;

#define MILLISECOND ((nanos)1000000)
#define SECOND (1000 * MILLISECOND)
#define NEVER UINT64_MAX

static inline nanos time_earlier(nanos a, nanos b)
{
    return a < b ? a : b;
}

static inline nanos time_apart(nanos a, nanos b)
{
    return a < b ? b - a : a - b;
}
