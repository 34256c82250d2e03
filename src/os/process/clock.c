/* The machine's clocks. */
#include "srv6d/os/process/clock.h"

#include <time.h>

static nanos read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (nanos)now.tv_sec * SECOND + (nanos)now.tv_nsec;
}

nanos time_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

nanos time_since_1970(void)
{
    return read_clock(CLOCK_REALTIME);
}
