/* How a forwarder gets the control loop's attention: it sets its reason, if that has a flag, and wakes it. */
#pragma once

#include <ev.h>

#include "srv6d/os/daemon/reports.h"

struct wakeup {
    struct ev_loop *loop;
    ev_async wake;
    bool needs_aging, devices_stale;
};

/* After a batch, in the thread that owns the forwarder. */
static inline void wakeup_if_needed(struct wakeup *wakeup, struct forwarder *forwarder,
                                    struct reports *reports)
{
    if (LIKELY(!forwarder->needs_aging && !reports->fresh))
        return;
    if (forwarder->needs_aging)
        SHARED_SET(wakeup->needs_aging, true);
    forwarder->needs_aging = reports->fresh = false;
    ev_async_send(wakeup->loop, &wakeup->wake);
}
