/* The socket toward the collector of [flows]. It is connected, so that the kernel tells of a refusal. */
#include "srv6d/os/daemon/collector.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <urcu/compiler.h>

#include "srv6d/lib/memory.h"

static void on_resolved(struct endpoint_wait *wait, struct endpoints *found)
{
    struct collector *collector = caa_container_of(wait, struct collector, wait);
    collector->cause = found->problem;
    if (found->failed)
        return;
    collector->fd = socket(found->local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    collector->is_connected =
        collector->fd >= 0 && connect(collector->fd, &found->local.any, found->local.length) == 0;
    if (collector->is_connected) {
        endpoint_wait_stop(wait);
        return;
    }
    problem_set(&collector->cause, "%s", strerror(errno));
    if (collector->fd >= 0)
        close(collector->fd);
}

void collector_follow(struct collector *collector, struct ev_loop *loop, const char *name)
{
    if (name && collector->name && !strcmp(name, collector->name))
        return;
    endpoint_wait_stop(&collector->wait);
    if (collector->is_connected)
        close(collector->fd);
    free(collector->name);
    *collector = (struct collector){0};
    if (!name)
        return;
    collector->name = memory_copy_text(name);
    endpoint_wait_start(&collector->wait, loop, name, NULL, on_resolved);
    /* An address is there at once, while a name server must not hold up the control loop. */
    problem_set(&collector->cause, "its name has not been resolved yet");
    if (*name == '[' || !name[strspn(name, "0123456789.:")]) {
        struct endpoints found = endpoints_resolve(name, NULL);
        on_resolved(&collector->wait, &found);
    }
}

bool collector_send(struct collector *collector, struct bytes message, struct problem *problem)
{
    if (!collector->is_connected)
        return problem_set(problem, "%s", collector->cause.text);
    if (send(collector->fd, message.data, message.length, 0) >= 0)
        return true;
    problem_set(problem, "%s", strerror(errno));
    /* The error may be about an earlier message, and the collector be back by now. */
    send(collector->fd, message.data, message.length, 0);
    return false;
}
