/* Gives the indexes of very large tables a small share of the control loop, while they lag behind. */
#include "srv6d/daemon/daemon.h"
#include "srv6d/rib/indexing.h"
#include "srv6d/rib/rib.h"

#define PAUSE_SECONDS 0.005

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    struct rib *rib = ((struct daemon *)ev_userdata(loop))->router->rib;
    rib_publish(rib); /* a table with a draft has to wait */
    rib_index_slice(rib);
}

void index_timer_start(struct daemon *daemon)
{
    if (!rib_needs_indexing(daemon->router->rib) || ev_is_active(&daemon->index_timer))
        return;
    ev_timer_init(&daemon->index_timer, on_timer, PAUSE_SECONDS, 0);
    ev_timer_start(daemon->loop, &daemon->index_timer);
}
