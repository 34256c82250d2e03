/* Frees retired memory once no worker can be reading it. */
#include <malloc.h>

#include "grace.h"
#include "srv6d/lib/retire.h"
#include "srv6d/os/daemon/daemon.h"

#define RECLAIM_DELAY_SECONDS 0.05
#define RECLAIM_ROUNDS 4
#define MACS_WORTH_A_TRIM 4096

static void look_again(struct daemon *daemon)
{
    if (ev_is_active(&daemon->reclaim_timer))
        return;
    ev_timer_set(&daemon->reclaim_timer, RECLAIM_DELAY_SECONDS, 0);
    ev_timer_start(daemon->loop, &daemon->reclaim_timer);
}

void reclaim_soon(struct daemon *daemon)
{
    if (retire_is_pending())
        look_again(daemon);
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

/* MACs are small objects, whose pages malloc keeps until it is told. That waits until they have stopped
 * going. */
static void give_back_macs(struct daemon *daemon)
{
    const struct router *router = daemon->node->router;
    size_t removed = 0;
    for (size_t i = 0; i < router->config->evis.count; i++)
        removed += __atomic_exchange_n(&router->evis[i].table->removed, 0, __ATOMIC_RELAXED);
    daemon->macs_removed += removed;
    if (daemon->macs_removed < MACS_WORTH_A_TRIM)
        return;
    if (removed) {
        look_again(daemon);
        return;
    }
    daemon->macs_removed = 0;
    malloc_trim(0);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    reclaim_now(ev_userdata(loop));
    give_back_macs(ev_userdata(loop));
}

void reclaim_init(struct daemon *daemon)
{
    ev_init(&daemon->reclaim_timer, on_timer);
}
