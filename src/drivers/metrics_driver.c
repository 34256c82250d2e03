#include "srv6d/drivers/metrics_driver.h"

#include <unistd.h>

#include "srv6d/base/log.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/http/exporter.h"
#include "srv6d/http/listen.h"

struct metrics_driver {
    struct daemon *daemon;
    struct exporter *exporter;
    int listening;             /* the exporter's socket, or -1 */
    int prepared;              /* for a config that does not run yet, or -1 */
    struct endpoint_wait wait; /* for an address that was not there at the start */
    struct problem cause;      /* of the wait, as it was last logged */
};

static void *open_driver(struct daemon *daemon)
{
    struct metrics_driver *driver = NEW(struct metrics_driver);
    *driver = (struct metrics_driver){.daemon = daemon, .listening = -1, .prepared = -1};
    return driver;
}

static void serve_on(struct metrics_driver *driver, int fd)
{
    endpoint_wait_stop(&driver->wait);
    exporter_listen(driver->exporter, fd);
    driver->listening = fd;
    log_info("metrics are at http://%s/metrics", driver->daemon->router->desc->metrics->listen);
}

static void log_wait(struct metrics_driver *driver, const struct problem *cause)
{
    if (strcmp(driver->cause.text, cause->text) != 0)
        log_info("[metrics] is not served yet, and is tried every second: %s", cause->text);
    driver->cause = *cause;
}

static void on_resolved(struct endpoint_wait *wait, struct endpoints *endpoints)
{
    struct metrics_driver *driver = caa_container_of(wait, struct metrics_driver, wait);
    int fd = http_listen(wait->local, endpoints, -1);
    if (fd >= 0)
        serve_on(driver, fd);
    else
        log_wait(driver, &endpoints->problem);
}

static bool prepare(void *context, const struct description *description, struct problem *problem)
{
    struct metrics_driver *driver = context;
    const struct metrics_desc *wanted = description->metrics;
    if (!wanted ||
        (driver->exporter && !strcmp(wanted->listen, driver->daemon->router->desc->metrics->listen)))
        return true;
    if (!driver->exporter && !(driver->exporter = exporter_open(driver->daemon->control, problem)))
        return false;
    struct endpoints endpoints = endpoints_resolve(wanted->listen, NULL);
    driver->prepared = http_listen(wanted->listen, &endpoints, driver->listening);
    if (driver->prepared >= 0)
        return true;
    /* A start may be early in the boot. A reload has someone to tell, and a config that works to keep. */
    if (!endpoints.may_come || driver->daemon->router)
        return problem_set(problem, "[metrics] %s", endpoints.problem.text);
    log_wait(driver, &endpoints.problem);
    endpoint_wait_start(&driver->wait, driver->daemon->loop, wanted->listen, NULL, on_resolved);
    return true;
}

static void stop_serving(struct metrics_driver *driver)
{
    endpoint_wait_stop(&driver->wait);
    exporter_close(driver->exporter);
    driver->exporter = NULL;
    driver->listening = -1;
}

static void abort_reload(void *context)
{
    struct metrics_driver *driver = context;
    if (driver->prepared >= 0)
        close(driver->prepared);
    driver->prepared = -1;
    if (driver->listening < 0 && !endpoint_wait_runs(&driver->wait))
        stop_serving(driver);
}

static void start(void *context)
{
    struct metrics_driver *driver = context;
    const struct metrics_desc *wanted = driver->daemon->router->desc->metrics;
    if (!wanted) {
        stop_serving(driver);
    } else if (driver->prepared >= 0) {
        serve_on(driver, driver->prepared);
        driver->prepared = -1;
    }
}

static void close_driver(void *context)
{
    stop_serving(context);
    free(context);
}

const struct routing_protocol metrics_protocol = {
    .open = open_driver, .prepare = prepare, .abort = abort_reload, .start = start, .close = close_driver};
