#include "srv6d/drivers/bfd_driver.h"

#include <sys/random.h>

#include "srv6d/base/log.h"
#include "srv6d/base/retire.h"
#include "srv6d/control/events.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/oam/punt.h"
#include "srv6d/oam/way.h"

typedef VECTOR(struct bfd_client *) client_list;

struct bfd_driver {
    struct daemon *daemon;
    struct bfd_table *table;
    struct worker_timer timer;
    struct worker *worker; /* that runs it. Under the table's lock */
    ev_async changed;
    ev_timer review;
    ev_prepare route_check;
    uint64_t path_changes_seen;
    client_list routes;
};

struct bfd_client *bfd_watch(struct daemon *daemon, const struct bfd_request *request)
{
    const struct port *port = router_port_by_id(daemon->router, request->port_id);
    if (!port || !(request->whole_link || way_is_on_link(port, &request->peer)))
        return NULL;
    return bfd_client_add(daemon->router, request);
}

void bfd_unwatch(struct bfd_client *client)
{
    if (client)
        bfd_client_remove(client);
}

static void release_all(client_list *clients)
{
    VECTOR_EACH(client, clients)
        bfd_unwatch(*client);
    VECTOR_FREE(clients);
}

/* The new clients come before the old ones go, so a session that stays is never without one. */
static void watch_routes(struct bfd_driver *driver)
{
    const struct router *router = driver->daemon->router;
    client_list before = driver->routes;
    driver->routes = (client_list){0};
    driver->path_changes_seen = router->bfd_path_changes;
    for (struct hash_link *link = NULL;
         router->bfd_path_changes && (link = hash_next(&router->paths, link));) {
        const struct path *path = caa_container_of(link, struct path, link);
        if (!path->target.bfd || !path_is_written(path) || !path->port)
            continue;
        struct bfd_request request = {.port_id = path->port->id, .peer = path->next_hop, .user = "route"};
        VECTOR_PUSH(&driver->routes, bfd_client_add(router, &request));
    }
    release_all(&before);
}

static void on_route_check(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)loop, (void)events;
    struct bfd_driver *driver = watcher->data;
    if (driver->path_changes_seen == driver->daemon->router->bfd_path_changes)
        return;
    watch_routes(driver);
    protocols_next_hops_changed(driver->daemon);
}

static void announce(void *context, const struct bfd_status *status)
{
    struct bfd_driver *driver = context;
    const char *state = bfd_state_names[status->state];
    const char *why = status->state == BFD_UP ? NULL : status->error.text;
    log_info("BFD with %s on port %s is %s%s%s", ip_text(&status->peer).text, status->port, state,
             why ? ": " : "", why ? why : "");
    json_t *event = event_new("bfd", time_now());
    field_text(event, "port", status->port);
    field_address(event, "peer", &status->peer);
    field_text(event, "state", state);
    field_text(event, "reason", why);
    event_announce(driver->daemon->control, event);
    protocols_next_hops_changed(driver->daemon);
}

static void review(struct bfd_driver *driver)
{
    struct ev_loop *loop = driver->daemon->loop;
    nanos now = time_now(), next = bfd_clients_review(driver->daemon->router, now, announce, driver);
    ev_timer_stop(loop, &driver->review);
    if (next == NEVER)
        return;
    ev_timer_set(&driver->review, (double)(next - now) / (double)SECOND, 0);
    ev_timer_start(loop, &driver->review);
}

static void on_changed(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    review(watcher->data);
}

static void on_review(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    review(timer->data);
}

static void wake_control_loop(void *context)
{
    struct bfd_driver *driver = context;
    ev_async_send(driver->daemon->loop, &driver->changed);
}

static void wake_worker(void *context)
{
    struct bfd_driver *driver = context;
    if (driver->worker)
        worker_run_timer(driver->worker, &driver->timer);
}

static nanos run_table(void *table, struct forwarder *forwarder)
{
    return bfd_table_run(table, forwarder);
}

static void *open_driver(struct daemon *daemon)
{
    struct bfd_driver *driver = NEW(struct bfd_driver);
    uint64_t seed;
    if (getrandom(&seed, sizeof(seed), GRND_NONBLOCK) != sizeof(seed))
        seed = time_now();
    driver->daemon = daemon;
    driver->table = bfd_table_new(&(struct bfd_hooks){wake_worker, wake_control_loop, driver}, seed);
    driver->timer = (struct worker_timer){run_table, driver->table};
    ev_async_init(&driver->changed, on_changed);
    ev_init(&driver->review, on_review);
    ev_prepare_init(&driver->route_check, on_route_check);
    ev_set_priority(&driver->route_check, EV_MINPRI); /* after the rib has let go of old paths */
    driver->changed.data = driver->review.data = driver->route_check.data = driver;
    ev_async_start(daemon->loop, &driver->changed);
    return driver;
}

static void adopt(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_attach(driver->table, driver->daemon->router);
    bfd_clients_adopt(driver->daemon->router);
    watch_routes(driver);
}

/* The first worker is there for as long as the daemon is. */
static void start(void *context)
{
    struct bfd_driver *driver = context;
    pthread_mutex_lock(&driver->table->lock);
    driver->worker = driver->daemon->workers[0];
    wake_worker(driver);
    pthread_mutex_unlock(&driver->table->lock);
    ev_prepare_start(driver->daemon->loop, &driver->route_check);
}

static void port_changed(void *context, const struct port *port)
{
    struct bfd_driver *driver = context;
    if (port_is_up(port) && port->bfd_sessions)
        bfd_clients_port_up(driver->daemon->router, port);
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct daemon *daemon = ((struct bfd_driver *)context)->daemon;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_BFD ||
        bfd_clients_answer(daemon->router, report, packet, time_now()))
        return;
    punt_drop(sender_begin(daemon), report, packet, DROP_BFD_NO_SESSION);
    sender_finish(daemon);
}

static void stop(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_stop(driver->table, sender_begin(driver->daemon));
    sender_finish(driver->daemon);
}

static void free_driver(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_free(driver->table);
    free(driver);
}

/* The workers still run, and what is retired now is freed after they have stopped. */
static void close_driver(void *context)
{
    struct bfd_driver *driver = context;
    struct ev_loop *loop = driver->daemon->loop;
    bfd_table_stop(driver->table, NULL);
    release_all(&driver->routes);
    ev_async_stop(loop, &driver->changed);
    ev_timer_stop(loop, &driver->review);
    ev_prepare_stop(loop, &driver->route_check);
    retire_with(free_driver, driver);
}

const struct routing_protocol bfd_protocol = {.open = open_driver,
                                              .adopt = adopt,
                                              .start = start,
                                              .port_changed = port_changed,
                                              .report = take_report,
                                              .stop = stop,
                                              .close = close_driver};
