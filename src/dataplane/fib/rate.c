/* A token bucket in one word, which any thread may draw from. */
#include "srv6d/dataplane/fib/rate.h"

#include "srv6d/lib/shared.h"

bool rate_allows(struct rate *bucket, nanos now, unsigned per_second, unsigned burst)
{
    if (!per_second)
        return false;
    nanos cost = SECOND / per_second;
    nanos full_at = SHARED_GET(bucket->full_at), later;
    do {
        later = (full_at > now ? full_at : now) + cost;
        if (later - now > cost * burst)
            return false;
    } while (!__atomic_compare_exchange_n(&bucket->full_at, &full_at, later, true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED));
    return true;
}
