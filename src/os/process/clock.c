/* The machine's monotonic clock. */
#include "srv6d/os/process/clock.h"

#include <time.h>

nanos time_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (nanos)now.tv_sec * SECOND + (nanos)now.tv_nsec;
}
