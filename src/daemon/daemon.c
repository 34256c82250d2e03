#include "srv6d/daemon/daemon.h"

#include <signal.h>
#include <sys/resource.h>

#include "srv6d/base/log.h"
#include "srv6d/base/log_output.h"
#include "srv6d/base/retire.h"
#include "srv6d/daemon/notify.h"
#include "srv6d/daemon/privilege.h"
#include "srv6d/handlers/handlers.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/indexing.h"
#include "srv6d/rib/rib.h"

static struct router *present_router(void *context)
{
    return ((struct daemon *)context)->router;
}

static void after_change(void *context)
{
    links_update(context);
    upkeep_timer_start(context);
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct daemon *daemon = context;
    protocols_report(daemon, report, packet);
    control_report(daemon->control, report, packet);
}

/* True if some are left. */
static bool take_reports(struct daemon *daemon, struct reports *reports)
{
    uint64_t lost = reports_take_lost(reports);
    if (lost)
        control_reports_lost(daemon->control, lost);
    return reports_deliver(reports, (struct observer){.report = take_report, .context = daemon});
}

static void on_wakeup(struct ev_loop *loop, ev_async *wake, int events)
{
    (void)events;
    struct daemon *daemon = ev_userdata(loop);
    if (__atomic_exchange_n(&daemon->wakeup.needs_upkeep, false, __ATOMIC_ACQUIRE))
        upkeep_timer_start(daemon);
    if (__atomic_exchange_n(&daemon->wakeup.devices_stale, false, __ATOMIC_ACQUIRE))
        links_update_all(daemon);
    bool more = take_reports(daemon, &daemon->reports);
    for (size_t i = 0; i < daemon->worker_count; i++)
        more |= take_reports(daemon, worker_reports(daemon->workers[i]));
    if (more)
        ev_async_send(loop, wake);
}

static void watch_forwarders(struct daemon *daemon)
{
    reports_init(&daemon->reports);
    daemon->forwarder = forwarder_new(THREAD_CONTROL, reports_observer(&daemon->reports));
    daemon->wakeup.loop = daemon->loop;
    ev_async_init(&daemon->wakeup.wake, on_wakeup);
    ev_async_start(daemon->loop, &daemon->wakeup.wake);
}

static void before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)watcher, (void)events;
    struct daemon *daemon = ev_userdata(loop);
    rib_publish(daemon->router->rib);
    index_timer_start(daemon);
    reclaim_soon(daemon);
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    if (watcher->signum == SIGHUP)
        reload_config(ev_userdata(loop), NULL);
    else
        ev_break(loop, EVBREAK_ALL);
}

/* A worker that hangs holds this up, and so the service manager hears of it. */
static void on_watchdog(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)timer, (void)events;
    struct daemon *daemon = ev_userdata(loop);
    for (size_t i = 0; i < daemon->worker_count; i++)
        worker_sync(daemon->workers[i]);
    notify_alive();
}

static void watch_signals(struct daemon *daemon)
{
    static const int numbers[COUNT_OF(daemon->signals)] = {SIGHUP, SIGINT, SIGTERM};
    sigset_t watched;
    sigemptyset(&watched);
    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        ev_signal_init(&daemon->signals[i], on_signal, numbers[i]);
        ev_signal_start(daemon->loop, &daemon->signals[i]);
        sigaddset(&watched, numbers[i]);
    }
    pthread_sigmask(SIG_UNBLOCK, &watched, NULL);
}

/* Each port takes a descriptor or two for each worker. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

static void init(struct daemon *daemon, const struct daemon_options *options)
{
    raise_descriptor_limit();
    daemon->loop = memory_check(ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV));
    daemon->config_path = options->config_path;
    daemon->state = options->state;
    daemon->host = (struct control_host){
        .loop = daemon->loop,
        .context = daemon,
        .config_path = options->config_path,
        .handlers = handlers,
        .router = present_router,
        .begin_sending = sender_begin,
        .finish_sending = sender_finish,
        .changed = after_change,
        .reload = reload_config,
        .restore = reload_restore,
        .device_status = links_status,
        .collect_counters = links_collect_overruns,
    };
    ev_set_userdata(daemon->loop, daemon);
    watch_signals(daemon);
    watch_forwarders(daemon);
    upkeep_timer_init(daemon);
    reclaim_init(daemon);
    links_init(daemon, options->plain_io);
    protocols_open(daemon);
}

/* The socket comes first, so that a second daemon stops before it has touched a device. */
static bool start(struct daemon *daemon, struct description *description, const char *socket_path,
                  struct problem *problem)
{
    struct device_set devices = {0};
    state_make_folder(daemon->state, description->node.state, description->node.user);
    daemon->control = control_open(socket_path, description->node.socket_group, &daemon->host, problem);
    if (!daemon->control ||
        !device_set_prepare(&devices, &daemon->devices, description, &daemon->device_context, problem) ||
        !protocols_prepare(daemon, description, problem) || !privilege_drop(description, problem) ||
        !log_output_start(problem) || !worker_pool_grow(daemon, description->node.workers, problem)) {
        protocols_abort(daemon);
        device_set_abort(&devices);
        description_free(description);
        return false;
    }
    reload_commit(daemon, description, &devices);
    daemon->device_context.has_started = true;
    rib_index_all(daemon->router->rib);
    worker_sync(daemon->workers[0]); /* the ports' announcements are out */
    return control_listen(daemon->control, problem);
}

static void serve(struct daemon *daemon, const char *socket_path)
{
    double interval = notify_alive_interval();
    ev_timer_init(&daemon->watchdog_timer, on_watchdog, 0, interval);
    if (interval > 0)
        ev_timer_start(daemon->loop, &daemon->watchdog_timer);
    ev_prepare_init(&daemon->publishing, before_sleep);
    ev_prepare_start(daemon->loop, &daemon->publishing);
    log_info("%s is ready, with its control socket at %s", daemon->router->desc->node.name, socket_path);
    notify_ready();
    ev_run(daemon->loop, 0);
    notify_stopping();
    log_info("stopping");
    protocols_stop(daemon);
}

static void finish(struct daemon *daemon)
{
    /* A late signal must find neither a loop that is gone nor the default action. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    control_close(daemon->control);
    daemon->control = NULL;
    protocols_close(daemon);
    worker_pool_assign(daemon, 0);
    worker_pool_shrink(daemon);
    device_set_commit(&(struct device_set){0}, &daemon->devices);
    retire_flush();
    if (daemon->router)
        router_free(daemon->router);
    retire_flush();
    free(daemon->port_records);
    forwarder_free(daemon->forwarder);
    reports_free(&daemon->reports);
    ev_loop_destroy(daemon->loop);
}

bool daemon_run(struct description *description, const struct daemon_options *options)
{
    struct daemon daemon = {.protocols = options->protocols, .protocol_count = options->protocol_count};
    struct problem problem;
    log_output_queue();
    init(&daemon, options);
    bool started = start(&daemon, description, options->socket_path, &problem);
    if (started)
        serve(&daemon, options->socket_path);
    else
        log_error("%s", problem.text);
    finish(&daemon);
    log_output_flush();
    return started;
}
