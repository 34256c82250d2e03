/* The socket of [metrics], which follows the config through the two steps of a reload. */
#include "srv6d/os/daemon/metrics_listener.h"

#include <unistd.h>

#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/http/exporter.h"
#include "srv6d/os/http/listen.h"
#include "srv6d/os/process/log.h"

void metrics_listener_init(struct metrics_listener *listener, struct daemon *daemon)
{
    *listener = (struct metrics_listener){.daemon = daemon, .listening = -1, .prepared = -1};
}

static void serve_on(struct metrics_listener *listener, int fd)
{
    endpoint_wait_stop(&listener->wait);
    exporter_listen(listener->exporter, fd);
    listener->listening = fd;
    log_info("metrics are at http://%s/metrics", listener->daemon->node->router->config->metrics->listen);
}

static void log_wait(struct metrics_listener *listener, const struct problem *cause)
{
    if (strcmp(listener->cause.text, cause->text) != 0)
        log_info("[metrics] is not served yet, and is tried every second: %s", cause->text);
    listener->cause = *cause;
}

static void on_resolved(struct endpoint_wait *wait, struct endpoints *endpoints)
{
    struct metrics_listener *listener = caa_container_of(wait, struct metrics_listener, wait);
    int fd = http_listen(wait->local, endpoints, -1);
    if (fd >= 0)
        serve_on(listener, fd);
    else
        log_wait(listener, &endpoints->problem);
}

bool metrics_listener_prepare(struct metrics_listener *listener, const struct config *config,
                              struct problem *problem)
{
    const struct metrics_config *wanted = config->metrics;
    if (!wanted || (listener->exporter &&
                    !strcmp(wanted->listen, listener->daemon->node->router->config->metrics->listen)))
        return true;
    if (!listener->exporter &&
        !(listener->exporter = exporter_open(listener->daemon->loop, listener->daemon->node, problem)))
        return false;
    struct endpoints endpoints = endpoints_resolve(wanted->listen, NULL);
    listener->prepared = http_listen(wanted->listen, &endpoints, listener->listening);
    if (listener->prepared >= 0)
        return true;
    /* A start may be early in the boot. A reload has someone to tell, and a config that works to keep. */
    if (!endpoints.may_come || listener->daemon->node->router)
        return problem_set(problem, "[metrics] %s", endpoints.problem.text);
    log_wait(listener, &endpoints.problem);
    endpoint_wait_start(&listener->wait, listener->daemon->loop, wanted->listen, NULL, on_resolved);
    return true;
}

void metrics_listener_close(struct metrics_listener *listener)
{
    endpoint_wait_stop(&listener->wait);
    exporter_close(listener->exporter);
    listener->exporter = NULL;
    listener->listening = -1;
}

void metrics_listener_abort(struct metrics_listener *listener)
{
    if (listener->prepared >= 0)
        close(listener->prepared);
    listener->prepared = -1;
    if (listener->listening < 0 && !endpoint_wait_runs(&listener->wait))
        metrics_listener_close(listener);
}

void metrics_listener_commit(struct metrics_listener *listener)
{
    const struct metrics_config *wanted = listener->daemon->node->router->config->metrics;
    if (!wanted) {
        metrics_listener_close(listener);
    } else if (listener->prepared >= 0) {
        serve_on(listener, listener->prepared);
        listener->prepared = -1;
    }
}
