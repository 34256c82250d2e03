/*
 * A port's `rate-in`: a token bucket in one word, from which all threads draw. Each draws a little more than
 * its packet needs and keeps the rest, so at a high rate few packets touch the shared word. A packet passes
 * unless the bucket is empty, and may leave it in debt. So a super-packet gets through a small `burst`.
 */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/dataplane/fib/counters.h"

struct policer {
    size_t references;
    uint64_t rate, burst;
    double nanos_per_octet;
    nanos depth;    /* the time that the bucket takes to fill */
    uint64_t spare; /* octets that a thread draws beyond its need */
    nanos full_at;
    struct {
        _Alignas(64) uint64_t octets;
    } credits[THREADS_MAX];
};

/* NULL without `rate-in`. Another reference to `before`, which may be NULL, if its numbers are the same. */
struct policer *policer_inherit(struct policer *before, const struct port_service_config *config);
void policer_release(struct policer *policer);

bool policer_draw(struct policer *policer, unsigned thread, nanos now, size_t octets);

static inline bool policer_admits(struct policer *policer, unsigned thread, nanos now, size_t octets)
{
    uint64_t *credit = &policer->credits[thread].octets;
    if (*credit < octets)
        return policer_draw(policer, thread, now, octets);
    *credit -= octets;
    return true;
}
