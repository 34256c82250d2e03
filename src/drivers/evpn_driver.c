#include "srv6d/drivers/evpn_driver.h"

#include "srv6d/base/log.h"
#include "srv6d/control/events.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/evpn/evpn.h"

struct evpn_driver {
    struct daemon *daemon;
    struct evpn *evpn;
    /* Whatever gives it work has woken the loop, so it looks before each sleep. The timer only wakes it. */
    ev_prepare running;
    ev_timer alarm;
};

static void on_event(void *context, const struct evpn_event *what)
{
    json_t *event = event_new(what->name, time_now());
    (what->is_error ? log_error : log_info)("%s", what->text);
    if (what->evi)
        field_number(event, "evi", what->evi->number);
    field_text(event, "vpws", what->vpws ? what->vpws->name : NULL);
    field_text(event, "port", what->port ? what->port->name : NULL);
    field_text(event, "mac", what->mac ? mac_text(what->mac).text : NULL);
    field_text(event, "address", what->address ? ip_text(what->address).text : NULL);
    field_text(event, "pe", what->pe ? ip_text(what->pe).text : NULL);
    field_text(event, "state", what->state);
    field_text(event, "held_at", what->held_at);
    field_text(event, "seen_at", what->seen_at);
    field_text(event, "reason", what->vpws ? what->text : NULL);
    event_announce(((struct evpn_driver *)context)->daemon->control, event);
}

static void on_alarm(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)timer, (void)events;
}

static void before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)events;
    struct evpn_driver *driver = watcher->data;
    nanos now = time_now(), next = evpn_run(driver->evpn, now);
    reclaim_soon(driver->daemon);
    ev_timer_stop(loop, &driver->alarm);
    ev_timer_set(&driver->alarm, next > now ? (double)(next - now) / SECOND : 0, 0);
    if (next != NEVER)
        ev_timer_start(loop, &driver->alarm);
}

static void *open_driver(struct daemon *daemon)
{
    struct evpn_driver *driver = NEW(struct evpn_driver);
    driver->daemon = daemon;
    driver->running.data = driver;
    ev_prepare_init(&driver->running, before_sleep);
    /* After the rib is published, which tells of SIDs that have come or gone. */
    ev_set_priority(&driver->running, EV_MINPRI);
    ev_timer_init(&driver->alarm, on_alarm, 0, 0);
    return driver;
}

void evpn_driver_end(struct daemon *daemon)
{
    size_t place = 0;
    while (daemon->protocols[place] != &evpn_protocol)
        place++;
    struct evpn_driver *driver = daemon->drivers[place];
    if (!driver->evpn)
        return;
    evpn_delete(driver->evpn);
    driver->evpn = NULL;
    ev_prepare_stop(driver->daemon->loop, &driver->running);
    ev_timer_stop(driver->daemon->loop, &driver->alarm);
}

static void adopt(void *context)
{
    struct evpn_driver *driver = context;
    if (driver->evpn)
        evpn_adopt(driver->evpn, driver->daemon->router);
}

static void start(void *context)
{
    struct evpn_driver *driver = context;
    struct daemon *daemon = driver->daemon;
    if (driver->evpn || !daemon->control->host.bgp)
        return;
    driver->evpn =
        evpn_new(daemon->control->host.bgp, daemon->router, (struct evpn_observer){on_event, driver});
    ev_prepare_start(daemon->loop, &driver->running);
}

static void port_changed(void *context, const struct port *port)
{
    struct evpn_driver *driver = context;
    if (driver->evpn)
        evpn_port_changed(driver->evpn, port);
}

static void take_report(void *context, const struct report *report,
                        struct bytes packet __attribute__((unused)))
{
    struct evpn_driver *driver = context;
    if (driver->evpn && report->kind == REPORT_PEER)
        evpn_peers_changed(driver->evpn);
}

const struct routing_protocol evpn_protocol = {
    .open = open_driver,
    .adopt = adopt,
    .start = start,
    .port_changed = port_changed,
    .report = take_report,
    .close = free,
};
