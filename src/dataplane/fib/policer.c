/* A port's `rate-in`. */
#include "srv6d/dataplane/fib/policer.h"

/*
 * On a short path TCP meets a policer by sending until it loses all it has in flight, and then waiting for
 * its timeout, which is at least 200 ms. A bucket that holds as much loses none of the rate to the wait.
 */
#define DEFAULT_DEPTH (200 * MILLISECOND)

enum {
    DEFAULT_BURST_MIN = 16000,
    SPARES_PER_BURST = 1024
};

struct policer *policer_inherit(struct policer *before, const struct port_service_config *config)
{
    if (!config->rate_in)
        return NULL;
    double nanos_per_octet = 8.0 * (double)SECOND / (double)config->rate_in;
    uint64_t usual = (uint64_t)((double)DEFAULT_DEPTH / nanos_per_octet);
    uint64_t burst = config->burst ? config->burst : usual > DEFAULT_BURST_MIN ? usual : DEFAULT_BURST_MIN;
    if (before && before->rate == config->rate_in && before->burst == burst) {
        before->references++;
        return before;
    }
    struct policer *policer = memory_check(aligned_alloc(_Alignof(struct policer), sizeof(*policer)));
    *policer = (struct policer){.references = 1,
                                .rate = config->rate_in,
                                .burst = burst,
                                .nanos_per_octet = nanos_per_octet,
                                .depth = (nanos)((double)burst * nanos_per_octet),
                                .spare = burst / SPARES_PER_BURST};
    return policer;
}

void policer_release(struct policer *policer)
{
    if (policer && !--policer->references)
        free(policer);
}

APART bool policer_draw(struct policer *policer, unsigned thread, nanos now, size_t octets)
{
    uint64_t *credit = &policer->credits[thread].octets;
    nanos cost = (nanos)((double)(octets - *credit + policer->spare) * policer->nanos_per_octet + 0.5);
    nanos full_at = SHARED_GET(policer->full_at);
    do {
        if (full_at >= now + policer->depth)
            return false;
    } while (!__atomic_compare_exchange_n(&policer->full_at, &full_at, (full_at > now ? full_at : now) + cost,
                                          true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    *credit = policer->spare;
    return true;
}
