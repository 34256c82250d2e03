/*
 * Interrupt moderation. Being woken for every few packets costs a worker, and whoever sends them, more than
 * the forwarding does. So a queue under heavy load leaves the event loop's watch, and is visited between
 * naps.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "srv6d/base/time.h"

#define NAP_SECONDS 50e-6

/* One queue's. */
struct load {
    nanos window_start;
    size_t packets; /* in this window */
    bool heavy;     /* in the window before */
};

static inline void load_count(struct load *load, size_t packets, nanos now)
{
    /* No exchange of single questions and answers comes near this. */
    const size_t heavy_packets_per_millisecond = 200;
    nanos elapsed = now - load->window_start;
    if (elapsed >= MILLISECOND)
        *load = (struct load){now, 0, load->packets / heavy_packets_per_millisecond >= elapsed / MILLISECOND};
    load->packets += packets;
}
