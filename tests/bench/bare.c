/*
 * A baseline, and the limit of a kind of port: opens the two devices of a config as the daemon does, and
 * passes each packet of the first to the second with the daemon's calls, but never looks at one.
 */
#include <err.h>
#include <poll.h>
#include <sys/prctl.h>

#include "srv6d/config/config.h"
#include "srv6d/os/daemon/device_set.h"
#include "srv6d/os/daemon/moderation.h"
#include "srv6d/os/port/intake.h"
#include "srv6d/os/port/outbox.h"
#include "srv6d/os/port/uring.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/files.h"
#include "srv6d/rib/build.h"

static _Noreturn void relay(const struct router *router, struct queue *in, struct queue *out)
{
    static struct intake intake;
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    struct uring *uring = uring_new();
    struct outbox *outbox = outbox_new(forwarder, uring);
    struct load load = {0};
    intake_init(&intake, forwarder, uring);
    for (;;) {
        struct packet_list list = {0};
        forwarder_begin(forwarder, router, time_now());
        intake.count = intake.stored = 0;
        bool more = in->ops->receive(in, &intake);
        for (size_t i = 0; i < intake.count; i++)
            packet_list_append(&list, intake.packets[i]);
        outbox_send(outbox, out, &list);
        if (in->ops->release)
            in->ops->release(in);
        load_count(&load, intake.count, forwarder->now);
        if (!more && load.heavy)
            ev_sleep(NAP_SECONDS);
        else if (!more)
            poll(&(struct pollfd){.fd = in->fd, .events = POLLIN}, 1, -1);
    }
}

int main(int count, char **words)
{
    struct config *config =
        count == 2 ? config_read(&(struct config_source){.name = words[1], .files = &process_files}, stderr)
                   : NULL;
    if (!config || config->devices.count != 2)
        errx(2, "usage: bare CONFIG, which has two devices");
    /* The loop never runs, so no event comes. */
    struct device_context context = {.listener.loop = ev_loop_new(0), .has_uring = true};
    struct device_set set;
    struct problem problem;
    if (!device_set_prepare(&set, &(struct device_set){0}, config, &context, &problem))
        errx(1, "%s", problem.text);
    if (!set.devices[0]->queue_count || !set.devices[1]->queue_count)
        errx(1, "a device is absent");
    prctl(PR_SET_TIMERSLACK, 1000L);
    puts("ready");
    fflush(stdout);
    relay(router_build(config, NULL), set.devices[0]->queues[0], set.devices[1]->queues[0]);
}
