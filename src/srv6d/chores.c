/* Nothing here ticks: a timer runs only while there is something to wait for. */
#include "srv6d/oam/pipeline.h"
#include "srv6d/oam/upkeep.h"
#include "srv6d/srv6d/daemon.h"
#include "srv6d/srv6d/grace.h"
#include "srv6d/table/retire.h"

/* A flood of new neighbors or MACs asks for upkeep after every batch. */
#define UPKEEP_PAUSE (5 * MILLISECOND)
#define RETIRE_DELAY_SECONDS 0.05
#define RETIRE_ROUNDS 4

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

void chores_schedule_upkeep(struct daemon *daemon)
{
    upkeep_by(daemon, 0);
}

struct forwarder *chores_begin_sending(void *context)
{
    struct daemon *daemon = context;
    forwarder_begin(daemon->forwarder, daemon->router, time_now());
    return daemon->forwarder;
}

void chores_finish_sending(void *context)
{
    struct daemon *daemon = context;
    struct forwarder *forwarder = daemon->forwarder;
    pipeline_run(forwarder);
    worker_post(daemon->workers[0], &forwarder->output);
    if (forwarder->needs_upkeep)
        chores_schedule_upkeep(daemon);
    if (daemon->reports.fresh)
        ev_async_send(daemon->loop, &daemon->summons.wake);
    forwarder->needs_upkeep = daemon->reports.fresh = false;
}

static void on_upkeep(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    struct daemon *daemon = ev_userdata(loop);
    daemon->next_upkeep = NEVER;
    daemon->last_upkeep = time_now();
    upkeep_by(daemon, upkeep_run(chores_begin_sending(daemon)));
    chores_finish_sending(daemon);
    if (retire_is_pending() && !ev_is_active(&daemon->retire_timer)) {
        ev_timer_set(&daemon->retire_timer, RETIRE_DELAY_SECONDS, 0);
        ev_timer_start(loop, &daemon->retire_timer);
    }
}

void chores_free_retired(struct daemon *daemon)
{
    /* Freeing one thing may retire another, but workers could keep this going for ever. */
    for (int round = 0; round < RETIRE_ROUNDS && retire_is_pending(); round++) {
        struct retired *list = retire_take();
        grace_wait();
        retire_free(list);
    }
    if (retire_is_pending())
        chores_schedule_upkeep(daemon);
}

static void on_retire(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    chores_free_retired(ev_userdata(loop));
}

static void look_at_every_device(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->devices.count; i++)
        daemon->devices.devices[i]->stale = true;
    links_update(daemon);
}

static void on_summons(struct ev_loop *loop, ev_async *wake, int events)
{
    (void)events;
    struct daemon *daemon = ev_userdata(loop);
    if (__atomic_exchange_n(&daemon->summons.needs_upkeep, false, __ATOMIC_ACQUIRE))
        chores_schedule_upkeep(daemon);
    if (__atomic_exchange_n(&daemon->summons.device_broken, false, __ATOMIC_ACQUIRE))
        look_at_every_device(daemon);
    bool more = reports_deliver(&daemon->reports, daemon->control);
    for (size_t i = 0; i < daemon->worker_count; i++)
        more |= reports_deliver(worker_reports(daemon->workers[i]), daemon->control);
    if (more)
        ev_async_send(loop, wake);
}

void chores_init(struct daemon *daemon)
{
    reports_init(&daemon->reports);
    daemon->forwarder = forwarder_new(THREAD_CONTROL, reports_observer(&daemon->reports));
    daemon->next_upkeep = NEVER;
    ev_init(&daemon->upkeep_timer, on_upkeep);
    ev_init(&daemon->retire_timer, on_retire);
    daemon->summons.loop = daemon->loop;
    ev_async_init(&daemon->summons.wake, on_summons);
    ev_async_start(daemon->loop, &daemon->summons.wake);
}
