#include "srv6d/drivers/verify_driver.h"

#include "srv6d/base/log.h"
#include "srv6d/control/events.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/handlers/handlers.h"
#include "srv6d/rib/rib.h"
#include "srv6d/verify/verifier.h"

enum {
    /* A whole table may fail at once. */
    LOG_LINES_PER_SECOND = 1,
    LOG_BURST = 20
};

/* Replies and paths that come together are dealt with together. */
static const nanos GATHERING = 5 * MILLISECOND;

struct verify_driver {
    struct daemon *daemon;
    struct verifier *verifier;
    struct rib_watcher watcher;
    bool is_watching;
    ev_timer timer;
    nanos due;
    struct rate log_rate;
    uint64_t unlogged;
};

static void run_by(struct verify_driver *driver, nanos when)
{
    if (when >= driver->due)
        return;
    struct ev_loop *loop = driver->daemon->loop;
    nanos now = time_now();
    driver->due = when;
    ev_timer_stop(loop, &driver->timer);
    ev_now_update(loop);
    ev_timer_set(&driver->timer, when > now ? (double)(when - now) / SECOND : 0, 0);
    ev_timer_start(loop, &driver->timer);
}

static void run_soon(struct verify_driver *driver)
{
    run_by(driver, time_now() + GATHERING);
}

static void log_finding(struct verify_driver *driver, const json_t *finding, nanos now)
{
    if (!rate_allows(&driver->log_rate, now, LOG_LINES_PER_SECOND, LOG_BURST)) {
        driver->unlogged++;
        return;
    }
    if (driver->unlogged)
        log_info("verify: %llu more changes were not logged", (unsigned long long)driver->unlogged);
    driver->unlogged = 0;
    const char *prefix = field_get_text(finding, "prefix"), *name = field_get_text(finding, "node_name");
    const char *cause = field_get_text(finding, "cause");
    log_info("verify: %s%sSID %s%s%s in VRF %s: %s%s", prefix, *prefix ? " by " : "",
             field_get_text(finding, "sid"), *name ? " of " : "", name, field_get_text(finding, "vrf"),
             *cause ? cause : field_get_text(finding, "result"),
             json_is_true(json_object_get(finding, "withdrawn")) ? "; the path is withdrawn" : "");
}

static void on_timer(struct ev_loop *loop __attribute__((unused)), ev_timer *timer,
                     int events __attribute__((unused)))
{
    struct verify_driver *driver = timer->data;
    struct daemon *daemon = driver->daemon;
    struct turn turn = {
        .now = time_now(), .router = daemon->router, .outlet = diagnose_outlet(daemon->control)};
    driver->due = NEVER;
    nanos next = verifier_run(driver->verifier, &turn);
    rib_publish(daemon->router->rib); /* so that an event tells of what is in force */
    VECTOR_EACH(finding, &turn.findings) {
        json_t *event = event_new("verify", turn.now);
        log_finding(driver, *finding, turn.now);
        json_object_update_new(event, *finding);
        event_announce(daemon->control, event);
    }
    VECTOR_FREE(&turn.findings);
    run_by(driver, next);
}

static void remote_path_added(void *context, size_t vrf_index, const struct ip_prefix *prefix)
{
    struct verify_driver *driver = context;
    verifier_note_path(driver->verifier, vrf_index, prefix);
    run_soon(driver);
}

static void reachability_changed(void *context)
{
    struct verify_driver *driver = context;
    verifier_note_reachability(driver->verifier);
    run_soon(driver);
}

static void *open_driver(struct daemon *daemon)
{
    struct verify_driver *driver = NEW(struct verify_driver);
    driver->daemon = daemon;
    driver->due = NEVER;
    driver->watcher = (struct rib_watcher){.remote_path_added = remote_path_added,
                                           .reachability_changed = reachability_changed,
                                           .context = driver};
    ev_init(&driver->timer, on_timer);
    /* Replies that wait must be read before their requests are taken for lost. */
    ev_set_priority(&driver->timer, EV_MINPRI);
    driver->timer.data = driver;
    return driver;
}

static bool is_asked_for(const struct description *description)
{
    VECTOR_EACH(vrf, &description->vrfs)
        if ((*vrf)->verify)
            return true;
    return false;
}

static void watch_rib(struct verify_driver *driver, bool wanted)
{
    if (wanted && !driver->is_watching)
        rib_watch(driver->daemon->router->rib, &driver->watcher);
    if (!wanted && driver->is_watching)
        rib_unwatch(driver->daemon->router->rib, &driver->watcher);
    driver->is_watching = wanted;
}

/* Once made, the verifier stays: it has verdicts to take back when the last VRF stops verifying. */
static void adopt(void *context)
{
    struct verify_driver *driver = context;
    struct daemon *daemon = driver->daemon;
    bool wanted = is_asked_for(daemon->router->desc);
    if (wanted && !driver->verifier)
        daemon->control->host.verifier = driver->verifier = verifier_new();
    if (!driver->verifier)
        return;
    watch_rib(driver, wanted);
    verifier_adopt(driver->verifier, daemon->router);
    run_soon(driver);
}

static void hear(void *context, const struct report *report, struct bytes packet __attribute__((unused)))
{
    struct verify_driver *driver = context;
    if (driver->verifier && report->kind == REPORT_REPLY &&
        verifier_take(driver->verifier, &report->reply, report->time))
        run_soon(driver);
}

static void close_driver(void *context)
{
    struct verify_driver *driver = context;
    watch_rib(driver, false);
    ev_timer_stop(driver->daemon->loop, &driver->timer);
    if (driver->verifier)
        verifier_free(driver->verifier);
    free(driver);
}

const struct routing_protocol verify_protocol = {
    .open = open_driver, .adopt = adopt, .report = hear, .close = close_driver};
