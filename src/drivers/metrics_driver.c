#include "srv6d/drivers/metrics_driver.h"

#include <unistd.h>

#include "srv6d/base/log.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/http/exporter.h"
#include "srv6d/http/listen.h"

struct metrics_driver {
    struct daemon *daemon;
    struct exporter *exporter;
    int listening; /* the exporter's socket, or -1 */
    int prepared;  /* for a config that does not run yet, or -1 */
};

static void *open_driver(struct daemon *daemon)
{
    struct metrics_driver *driver = NEW(struct metrics_driver);
    *driver = (struct metrics_driver){.daemon = daemon, .listening = -1, .prepared = -1};
    return driver;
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
    driver->prepared = http_listen(wanted->listen, driver->listening, problem);
    return driver->prepared >= 0;
}

static void stop_serving(struct metrics_driver *driver)
{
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
    if (driver->listening < 0)
        stop_serving(driver);
}

static void start(void *context)
{
    struct metrics_driver *driver = context;
    const struct metrics_desc *wanted = driver->daemon->router->desc->metrics;
    if (!wanted) {
        stop_serving(driver);
    } else if (driver->prepared >= 0) {
        exporter_listen(driver->exporter, driver->prepared);
        driver->listening = driver->prepared;
        driver->prepared = -1;
        log_info("metrics are at http://%s/metrics", wanted->listen);
    }
}

static void close_driver(void *context)
{
    stop_serving(context);
    free(context);
}

const struct routing_protocol metrics_protocol = {
    .open = open_driver, .prepare = prepare, .abort = abort_reload, .start = start, .close = close_driver};
