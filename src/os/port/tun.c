/* A tun or tap device: one that we make, and make again if it is deleted, or one that was made for us. */
#include <errno.h>
#include <unistd.h>

#include "host.h"
#include "srv6d/lib/shared.h"
#include "srv6d/os/port/device.h"
#include "srv6d/os/port/tun_node.h"
#include "srv6d/os/port/uring.h"
#include "tun_queue.h"

enum {
    QUEUE_LENGTH = 2048,
    /* A daemon that was just killed holds its devices for a moment longer. */
    BUSY_TRIES = 20,
    BUSY_PAUSE_MICROSECONDS = 25000,
    HOST_TRIES = 10,
};

struct tun {
    struct device device;
    bool persistent, multi_queue, batched, takes_udp_runs;
    bool has_writer;
    int writer; /* see share_writer() */
    uint64_t unsent_seen;
};

static bool is_tap(const struct device *device)
{
    return device->settings->type == PORT_TAP;
}

static bool attach_problem(const struct device *device, int error, struct problem *problem)
{
    const char *name = device->settings->name, *kind = is_tap(device) ? "tap" : "tun";
    if (error == EPERM)
        return problem_set(problem,
                           "the %s device %s needs CAP_NET_ADMIN: start srv6d as root, add --cap-add "
                           "NET_ADMIN to its container, or make the device beforehand with `ip tuntap add "
                           "%s mode %s user %u`",
                           kind, name, name, kind, (unsigned)geteuid());
    if (error == EBUSY)
        return problem_set(problem, "the device %s is in use by another process", name);
    if (error == EINVAL && device->link.index)
        return problem_set(problem, "%s exists and is not a %s device", name, kind);
    return problem_set(problem, "cannot make the %s device %s: %s", kind, name, strerror(error));
}

/* Returns an errno, or zero. The kernel would gladly let two daemons share the queues of one device. */
static int attach_first(struct tun *tun, int fd)
{
    struct device *device = &tun->device;
    const char *name = device->settings->name;
    device->link = link_find(device->netns, 0, name);
    if (device->link.is_tun && device->link.carrier)
        return EBUSY;
    tun->multi_queue = tun_node_attach(fd, name, is_tap(device), true);
    struct tun_identity identity;
    if ((!tun->multi_queue && !tun_node_attach(fd, name, is_tap(device), false)) ||
        !tun_node_identify(fd, &identity))
        return errno;
    tun->persistent = identity.persistent;
    return device->link.index && !tun->persistent ? EBUSY : 0;
}

static int open_first(struct tun *tun, struct problem *problem)
{
    for (int tries = 1;; tries++) {
        int fd = tun_node_open(tun->device.netns, problem);
        int error = fd < 0 ? 0 : attach_first(tun, fd);
        if (!error)
            return fd;
        close(fd);
        if (error != EBUSY || tries == BUSY_TRIES) {
            attach_problem(&tun->device, error, problem);
            return -1;
        }
        usleep(BUSY_PAUSE_MICROSECONDS);
    }
}

static bool set_mtu(struct tun *tun, struct problem *problem)
{
    struct device *device = &tun->device;
    unsigned mtu = device->settings->mtu;
    int error =
        tun->persistent || mtu == device->link.mtu ? 0 : link_set_mtu(device->netns, device->link.index, mtu);
    return !error || problem_set(problem, "cannot set the MTU to %u: %s", mtu, link_error(error));
}

static bool set_up(struct tun *tun, struct problem *problem)
{
    struct device *device = &tun->device;
    int index = device->link.index;
    if (!tun->persistent) {
        link_set_queue_length(device->netns, index, QUEUE_LENGTH);
        if (!is_tap(device))
            link_set_quiet(device->netns, index);
    }
    if (!set_mtu(tun, problem))
        return false;
    /* Whoever made a device beforehand may be the only one who can set it up. */
    int error = device->link.up ? 0 : link_set_up(device->netns, index);
    device->was_down = true;
    return !error || tun->persistent ||
           problem_set(problem, "cannot set the device up: %s", link_error(error));
}

static struct tun_queue *add_queue(struct tun *tun, int fd)
{
    struct queue *queue = tun_queue_new(fd, is_tap(&tun->device), tun->batched);
    queue->takes_udp_runs = tun->takes_udp_runs;
    device_add_queue(&tun->device, queue);
    return (struct tun_queue *)queue;
}

static bool choose_io(struct tun *tun, struct problem *problem)
{
    struct device *device = &tun->device;
    enum port_io io = device->context->plain_io ? IO_PLAIN : device->settings->io;
    int fd = device->queues[0]->fd;
    bool possible = io != IO_PLAIN && device->context->has_uring && uring_suits(fd);
    tun->batched = possible && (io == IO_URING || uring_is_faster(fd));
    device->io = tun->batched ? "io_uring" : "read-write";
    for (size_t i = 0; i < device->queue_count; i++)
        SHARED_SET(((struct tun_queue *)device->queues[i])->batched, tun->batched);
    return possible || io != IO_URING ||
           problem_set(problem, "`io = io_uring` %s; leave `io` out",
                       device->context->has_uring
                           ? "needs Linux 6.4 or later"
                           : "is refused by the kernel or the container's seccomp profile");
}

static bool make(struct tun *tun, struct problem *problem)
{
    struct device *device = &tun->device;
    netns_release(device->netns);
    device->netns = netns_share(device->home);
    int fd = open_first(tun, problem);
    device->link = fd < 0 ? (struct link){0} : link_find(device->netns, 0, device->settings->name);
    if (fd < 0)
        return false;
    tun->takes_udp_runs = tun_node_set_offload(fd, device->settings->offload);
    tun->unsent_seen = device->link.unsent;
    add_queue(tun, fd);
    return choose_io(tun, problem) && set_up(tun, problem);
}

/* Someone has moved the device to another namespace. Where we may not look there, it counts as up. */
static void follow(struct device *device, const char *name)
{
    struct problem ignored;
    int fd = tun_node_open_netns(device->queues[0]->fd);
    struct netns *netns = fd < 0 ? NULL : netns_adopt(fd, &device->context->listener, &ignored);
    if (netns) {
        netns_release(device->netns);
        device->netns = netns;
        device->link = link_find(netns, 0, name);
    } else {
        device->link.index = 0;
        device->link.carrier = true;
    }
}

static void forget_writer(struct tun *tun)
{
    if (tun->has_writer)
        VECTOR_PUSH(&tun->device.context->dead_queues, tun_queue_new(tun->writer, false, false));
    tun->has_writer = false;
}

/* False if the device is gone. */
static bool look(struct device *device)
{
    struct link link = device->link.index ? link_find(device->netns, device->link.index, NULL) : device->link;
    struct tun_identity identity;
    if (!tun_node_identify(device->queues[0]->fd, &identity))
        return false;
    /* The device was renamed just now, or it has moved away and another has taken its index. */
    if (link.index && strcmp(link.name, identity.name) != 0)
        link = link_find(device->netns, 0, identity.name);
    if (link.index && link.is_tun)
        device->link = link;
    else
        follow(device, identity.name);
    return true;
}

/* The kernel refuses a route if the device has gone down since we looked, which is no fault of the config. */
static bool configure_host(struct device *device, struct problem *problem)
{
    for (int tries = 1; device->link.index; tries++) {
        /* We are the carrier, and the kernel may take a second to say so. */
        device->link.carrier = device->link.up;
        if (!device->link.up || !device->was_down)
            break;
        /* The kernel takes no IPv6 while someone else holds the MTU below its least. */
        bool with_ip6 = device->link.mtu >= IP6_MIN_MTU || device->settings->mtu < IP6_MIN_MTU;
        bool added = host_add(device->netns, device->link.index, device->settings, with_ip6, problem);
        if (added || tries == HOST_TRIES || !look(device)) {
            device->was_down = !with_ip6;
            return added;
        }
    }
    return true;
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct tun *tun = (struct tun *)device;
    if (device->queue_count && !look(device)) {
        device_drop_queues(device);
        forget_writer(tun);
    }
    if (!device->queue_count && !(make(tun, problem) && look(device)))
        return false;
    return configure_host(device, problem);
}

static int open_another(struct device *device, struct problem *problem)
{
    int fd = tun_node_open(device->netns, problem);
    if (fd < 0 || tun_node_attach(fd, device->link.name, is_tap(device), true))
        return fd;
    attach_problem(device, errno, problem);
    close(fd);
    return -1;
}

/*
 * The kernel moves a flow to the queue that its replies are written to, past packets that still wait in the
 * queue before. So all workers write to a descriptor that is no queue, and flows stay where they are.
 */
static bool share_writer(struct tun *tun, struct problem *problem)
{
    struct device *device = &tun->device;
    if (!tun->has_writer) {
        tun->writer = open_another(device, problem);
        if (tun->writer < 0)
            return false;
        tun->has_writer = true;
        if (!tun_node_stop_reading(tun->writer)) {
            forget_writer(tun);
            return attach_problem(device, errno, problem);
        }
    }
    for (size_t i = 0; i < device->queue_count; i++)
        SHARED_SET(((struct tun_queue *)device->queues[i])->write_fd, tun->writer);
    return true;
}

static bool grow(struct device *device, size_t count, struct problem *problem)
{
    struct tun *tun = (struct tun *)device;
    while (tun->multi_queue && device->link.index && device->queue_count < count) {
        /* The writer comes first, so that a failure leaves no queue without it. */
        int fd = share_writer(tun, problem) ? open_another(device, problem) : -1;
        if (fd < 0)
            return false;
        add_queue(tun, fd)->write_fd = tun->writer;
    }
    return true;
}

static bool configure(struct device *device, const struct device_settings *before, struct problem *problem)
{
    const struct device_settings *settings = device->settings;
    if (settings->offload != before->offload)
        tun_node_set_offload(device->queues[0]->fd, settings->offload);
    if (settings->io != before->io && !choose_io((struct tun *)device, problem))
        return false;
    if (!device->link.index)
        return true;
    device->link.mtu = 0; /* it is looked up again, but a change may be undone before that */
    if (settings->mtu != before->mtu && !set_mtu((struct tun *)device, problem))
        return false;
    /* Below IPv6's least MTU the kernel drops a device's IPv6 addresses. */
    device->was_down |= !host_is_same(before, settings) || settings->mtu != before->mtu;
    host_remove(device->netns, device->link.index, before, settings);
    return refresh(device, problem);
}

static void count_overruns(struct device *device)
{
    struct tun *tun = (struct tun *)device;
    uint64_t unsent = device->link.index ? link_find(device->netns, device->link.index, NULL).unsent : 0;
    if (unsent > tun->unsent_seen) {
        device->overruns += unsent - tun->unsent_seen;
        tun->unsent_seen = unsent;
    }
}

static void close_device(struct device *device)
{
    struct tun *tun = (struct tun *)device;
    if (tun->has_writer)
        close(tun->writer);
    if (!tun->persistent || !device->queue_count)
        return;
    tun_node_set_offload(device->queues[0]->fd, false);
    if (device->link.index)
        host_remove(device->netns, device->link.index, device->settings, NULL);
}

const struct driver tun_driver = {.size = sizeof(struct tun),
                                  .shared_queues = true,
                                  .refresh = refresh,
                                  .grow = grow,
                                  .configure = configure,
                                  .count_overruns = count_overruns,
                                  .close = close_device};
