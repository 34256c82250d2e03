/* Frees retired memory once no worker can be reading it. */
#include "srv6d/base/retire.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/daemon/grace.h"

#define RECLAIM_DELAY_SECONDS 0.05
#define RECLAIM_ROUNDS 4

void reclaim_soon(struct daemon *daemon)
{
    if (!retire_is_pending() || ev_is_active(&daemon->reclaim_timer))
        return;
    ev_timer_set(&daemon->reclaim_timer, RECLAIM_DELAY_SECONDS, 0);
    ev_timer_start(daemon->loop, &daemon->reclaim_timer);
}

void reclaim_now(struct daemon *daemon)
{
    /* Freeing one thing may retire another, but workers could keep this going for ever. */
    for (int round = 0; round < RECLAIM_ROUNDS && retire_is_pending(); round++) {
        struct retired *list = retire_take();
        grace_wait();
        retire_free(list);
    }
    reclaim_soon(daemon);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    reclaim_now(ev_userdata(loop));
}

void reclaim_init(struct daemon *daemon)
{
    ev_init(&daemon->reclaim_timer, on_timer);
}
