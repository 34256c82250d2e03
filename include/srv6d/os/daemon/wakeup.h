/* How a forwarder gets the control loop's attention: it sets its reason, if that has a flag, and wakes it. */
#pragma once

#include <ev.h>

#include "srv6d/os/daemon/reports.h"

struct wakeup {
    struct ev_loop *loop;
    ev_async wake;
    bool needs_aging, devices_stale;
};

/* A wake-up for each sample would cost a busy worker a tenth of its time. */
#define SAMPLES_WAIT (10 * MILLISECOND)

/* After a batch, in the thread that owns the forwarder. */
static inline void wakeup_if_needed(struct wakeup *wakeup, struct forwarder *forwarder,
                                    struct reports *reports)
{
    if (LIKELY(!forwarder->needs_aging && !reports->fresh && !reports->has_samples))
        return;
    if (forwarder->needs_aging)
        SHARED_SET(wakeup->needs_aging, true);
    forwarder->needs_aging = reports->fresh = reports->has_samples = false;
    reports->woken_at = forwarder->now;
    ev_async_send(wakeup->loop, &wakeup->wake);
}

/* The same for a queue that is visited again in any case, so that another call is sure to follow. */
static inline void wakeup_if_urgent(struct wakeup *wakeup, struct forwarder *forwarder,
                                    struct reports *reports)
{
    if (forwarder->needs_aging || reports->fresh || forwarder->now >= reports->woken_at + SAMPLES_WAIT)
        wakeup_if_needed(wakeup, forwarder, reports);
}
