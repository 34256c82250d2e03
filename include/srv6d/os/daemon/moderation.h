/*
 * Interrupt moderation. Being woken for every few packets costs a worker, and whoever sends them, more than
 * the forwarding does. So a queue under heavy load leaves the event loop's watch, and is visited between
 * naps.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "srv6d/lib/time.h"

#define NAP_SECONDS 50e-6

/* One queue's. */
struct load {
    nanos window_start;
    size_t packets;  /* in this window */
    bool heavy;      /* in the window before */
    bool torrential; /* so heavy that a ring might overflow during a nap */
};

static inline void load_count(struct load *load, size_t packets, nanos now)
{
    /* No exchange of single questions and answers comes near this. */
    const size_t heavy_packets_per_millisecond = 200, torrential_packets_per_millisecond = 4000;
    nanos elapsed = now - load->window_start;
    if (elapsed >= MILLISECOND) {
        size_t rate = load->packets / (elapsed / MILLISECOND);
        *load = (struct load){now, 0, rate >= heavy_packets_per_millisecond,
                              rate >= torrential_packets_per_millisecond};
    }
    load->packets += packets;
}
