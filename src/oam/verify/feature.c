#include "srv6d/oam/verify/feature.h"

#include "srv6d/oam/diagnose/outlet.h"
#include "srv6d/node/events.h"
#include "srv6d/node/node.h"
#include "srv6d/rib/rib.h"
#include "metrics.h"
#include "verifier.h"

enum {
    /* A whole table may fail at once. */
    LOG_LINES_PER_SECOND = 1,
    LOG_BURST = 20
};

/* Replies and paths that come together are dealt with together. */
static const nanos GATHERING = 5 * MILLISECOND;

struct verify_driver {
    struct node *node;
    struct verifier *verifier;
    struct rib_watcher watcher;
    bool is_watching;
    struct timer timer;
    struct rate log_rate;
    uint64_t unlogged;
};

static void run_soon(struct verify_driver *driver)
{
    timer_set_by(&driver->timer, node_now(driver->node) + GATHERING);
}

static void log_finding(struct verify_driver *driver, const json_t *finding, nanos now)
{
    if (!rate_allows(&driver->log_rate, now, LOG_LINES_PER_SECOND, LOG_BURST)) {
        driver->unlogged++;
        return;
    }
    if (driver->unlogged)
        node_log(driver->node, LEVEL_INFO, "verify: %llu more changes were not logged",
                 (unsigned long long)driver->unlogged);
    driver->unlogged = 0;
    const char *prefix = field_get_text(finding, "prefix"), *name = field_get_text(finding, "node_name");
    const char *cause = field_get_text(finding, "cause");
    node_log(driver->node, LEVEL_INFO, "verify: %s%sSID %s%s%s in VRF %s: %s%s", prefix,
             *prefix ? " by " : "", field_get_text(finding, "sid"), *name ? " of " : "", name,
             field_get_text(finding, "vrf"), *cause ? cause : field_get_text(finding, "result"),
             json_is_true(json_object_get(finding, "withdrawn")) ? "; the path is withdrawn" : "");
}

static void on_timer(void *context)
{
    struct verify_driver *driver = context;
    struct node *node = driver->node;
    struct turn turn = {
        .now = node_now(driver->node), .router = node->router, .outlet = diagnose_outlet(node)};
    nanos next = verifier_run(driver->verifier, &turn);
    rib_publish(node->router->rib); /* so that an event tells of what is in force */
    VECTOR_EACH(finding, &turn.findings) {
        json_t *event = event_new_at(node, "verify", turn.now);
        log_finding(driver, *finding, turn.now);
        json_object_update_new(event, *finding);
        event_announce(node, event);
    }
    VECTOR_FREE(&turn.findings);
    timer_set_by(&driver->timer, next);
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

static void *open_driver(struct node *node)
{
    struct verify_driver *driver = NEW(struct verify_driver);
    driver->node = node;

    driver->watcher = (struct rib_watcher){.remote_path_added = remote_path_added,
                                           .reachability_changed = reachability_changed,
                                           .context = driver};
    driver->timer = timer_new(&node->timers, on_timer, driver);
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
        rib_watch(driver->node->router->rib, &driver->watcher);
    if (!wanted && driver->is_watching)
        rib_unwatch(driver->node->router->rib, &driver->watcher);
    driver->is_watching = wanted;
}

/* Once made, the verifier stays: it has verdicts to take back when the last VRF stops verifying. */
static void adopt(void *context)
{
    struct verify_driver *driver = context;
    struct node *node = driver->node;
    bool wanted = is_asked_for(node->router->desc);
    if (wanted && !driver->verifier)
        driver->verifier = verifier_new();
    if (!driver->verifier)
        return;
    watch_rib(driver, wanted);
    verifier_adopt(driver->verifier, node->router);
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
    timer_stop(&driver->timer);
    if (driver->verifier)
        verifier_free(driver->verifier);
    free(driver);
}

static nanos longest_wait(void *context)
{
    const struct verify_driver *driver = context;
    return driver->is_watching ? driver->node->router->desc->validation.interval * SECOND : 0;
}

static void *instance(void *context)
{
    return ((struct verify_driver *)context)->verifier;
}

const struct feature verify_feature = {
    .open = open_driver,
    .adopt = adopt,
    .report = hear,
    .close = close_driver,
    .longest_wait = longest_wait,
    .instance = instance,
    .print_metrics = metrics_print_verify,
};
