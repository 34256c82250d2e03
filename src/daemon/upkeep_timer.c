/* Nothing here ticks: a timer runs only while there is something to wait for. */
#include "srv6d/daemon/daemon.h"
#include "srv6d/oam/upkeep.h"

/* A flood of new neighbors or MACs asks for upkeep after every batch. */
#define UPKEEP_PAUSE (5 * MILLISECOND)

static void upkeep_by(struct daemon *daemon, nanos deadline)
{
    nanos earliest = daemon->last_upkeep + UPKEEP_PAUSE;
    deadline = deadline < earliest ? earliest : deadline;
    if (deadline >= daemon->next_upkeep)
        return;
    daemon->next_upkeep = deadline;
    ev_now_update(daemon->loop);
    nanos now = time_now();
    ev_timer_stop(daemon->loop, &daemon->upkeep_timer);
    ev_timer_set(&daemon->upkeep_timer, deadline > now ? (double)(deadline - now) / (double)SECOND : 0, 0);
    ev_timer_start(daemon->loop, &daemon->upkeep_timer);
}

void upkeep_timer_start(struct daemon *daemon)
{
    upkeep_by(daemon, 0);
}

static void on_upkeep(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    struct daemon *daemon = ev_userdata(loop);
    daemon->next_upkeep = NEVER;
    daemon->last_upkeep = time_now();
    upkeep_by(daemon, upkeep_run(sender_begin(daemon)));
    sender_finish(daemon);
}

void upkeep_timer_init(struct daemon *daemon)
{
    daemon->next_upkeep = NEVER;
    ev_init(&daemon->upkeep_timer, on_upkeep);
}
