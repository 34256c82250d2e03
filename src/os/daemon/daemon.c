/* A node's host on Linux: its control loop in the main thread, the workers, and the devices between them. */
#include "srv6d/os/daemon/daemon.h"

#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>

#include "notify.h"
#include "privilege.h"
#include "srv6d/lib/retire.h"
#include "srv6d/manage/features.h"
#include "srv6d/node/reload.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/log.h"
#include "srv6d/os/process/log_output.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/indexing.h"
#include "srv6d/rib/rib.h"

static void take_report(void *node, const struct report *report, struct bytes packet)
{
    node_report(node, report, packet);
}

/* True if some are left. */
static bool take_reports(struct daemon *daemon, struct reports *reports)
{
    uint64_t lost = reports_take_lost(reports);
    if (lost)
        node_reports_lost(daemon->node, lost);
    return reports_deliver(reports, (struct observer){.report = take_report, .context = daemon->node});
}

static void on_wakeup(struct ev_loop *loop, ev_async *wake, int events)
{
    (void)events;
    struct daemon *daemon = ev_userdata(loop);
    if (__atomic_exchange_n(&daemon->wakeup.needs_aging, false, __ATOMIC_ACQUIRE))
        node_schedule_aging(daemon->node);
    if (__atomic_exchange_n(&daemon->wakeup.devices_stale, false, __ATOMIC_ACQUIRE))
        links_refresh_all(daemon);
    bool more = take_reports(daemon, &daemon->reports);
    for (size_t i = 0; i < daemon->worker_count; i++)
        more |= take_reports(daemon, worker_reports(daemon->workers[i]));
    if (more)
        ev_async_send(loop, wake);
}

static void watch_forwarders(struct daemon *daemon)
{
    reports_init(&daemon->reports);

    daemon->wakeup.loop = daemon->loop;
    ev_async_init(&daemon->wakeup.wake, on_wakeup);
    ev_async_start(daemon->loop, &daemon->wakeup.wake);
}

/* Whatever has woken the loop has been handed to the node by now. The timer only ends the next sleep. */
static void before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)watcher, (void)events;
    struct daemon *daemon = ev_userdata(loop);
    nanos next = node_run(daemon->node);
    ev_now_update(loop);
    nanos now = time_now();
    ev_timer_stop(loop, &daemon->node_timer);
    ev_timer_set(&daemon->node_timer, next > now ? (double)(next - now) / SECOND : 0, 0);
    if (next != NEVER)
        ev_timer_start(loop, &daemon->node_timer);
    reclaim_soon(daemon);
}

static void on_node_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)timer, (void)events;
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    if (watcher->signum == SIGHUP)
        node_reload_soon(((struct daemon *)ev_userdata(loop))->node);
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

    ev_set_userdata(daemon->loop, daemon);
    watch_signals(daemon);
    watch_forwarders(daemon);

    reclaim_init(daemon);
    links_init(daemon, options->plain_io);
    metrics_listener_init(&daemon->metrics, daemon);
    struct node_host host = daemon_host(daemon);
    daemon->node = node_new(&host, all_features);
}

/* The socket comes first, so that a second daemon stops before it has touched a device. */
static bool start(struct daemon *daemon, struct config *config, const char *socket_path,
                  struct problem *problem)
{

    state_make_folder(daemon->state, config->node.state, config->node.user);
    daemon->control =
        control_open(socket_path, config->node.socket_group, daemon->loop, daemon->node, problem);
    if (!daemon->control ||
        !device_set_prepare(&daemon->other_devices, &daemon->devices, config, &daemon->device_context,
                            problem) ||
        !node_prepare(daemon->node, config, problem) ||
        !metrics_listener_prepare(&daemon->metrics, config, problem) || !privilege_drop(config, problem) ||
        !log_output_start(problem) || !worker_pool_grow(daemon, config->node.workers, problem)) {
        node_abort(daemon->node);
        reload_abort(daemon);
        config_free(config);
        return false;
    }
    node_commit(daemon->node, config);
    malloc_trim(0); /* a big file leaves much free memory behind */
    daemon->device_context.has_started = true;
    rib_index_all(daemon->node->router->rib);
    worker_sync(daemon->workers[0]); /* the ports' announcements are out */
    return control_listen(daemon->control, problem);
}

static void serve(struct daemon *daemon, const char *socket_path)
{
    double interval = notify_alive_interval();
    ev_timer_init(&daemon->watchdog_timer, on_watchdog, 0, interval);
    if (interval > 0)
        ev_timer_start(daemon->loop, &daemon->watchdog_timer);
    ev_init(&daemon->node_timer, on_node_timer);
    ev_prepare_init(&daemon->node_turn, before_sleep);
    ev_prepare_start(daemon->loop, &daemon->node_turn);
    log_info("%s is ready, with its control socket at %s", daemon->node->router->config->node.name,
             socket_path);
    notify_ready();
    ev_run(daemon->loop, 0);
    notify_stopping();
    log_info("stopping");
}

static void finish(struct daemon *daemon)
{
    /* A late signal must find neither a loop that is gone nor the default action. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    if (daemon->node->router)
        node_stop(daemon->node);
    control_close(daemon->control);
    metrics_listener_close(&daemon->metrics);
    collector_follow(&daemon->collector, daemon->loop, NULL);
    worker_pool_assign(daemon, 0);
    worker_pool_shrink(daemon);
    device_set_commit(&(struct device_set){0}, &daemon->devices);
    node_free(daemon->node);
    retire_flush();
    reports_free(&daemon->reports);
    ev_loop_destroy(daemon->loop);
}

bool daemon_run(struct config *config, const struct daemon_options *options)
{
    struct daemon daemon = {0};
    struct problem problem;
    log_output_queue();
    init(&daemon, options);
    bool started = start(&daemon, config, options->socket_path, &problem);
    if (started)
        serve(&daemon, options->socket_path);
    else
        log_error("%s", problem.text);
    finish(&daemon);
    log_output_flush();
    return started;
}
