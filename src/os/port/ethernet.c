/*
 * An interface that someone else made. It may come late, be renamed, or be deleted and made again. All of a
 * ring is resident, so it starts small, and is exchanged for a large one for as long as bursts crowd it.
 */
#include <errno.h>
#include <linux/filter.h>
#include <time.h>

#include "packet_socket.h"
#include "ring_order.h"
#include "srv6d/os/port/device.h"
#include "srv6d/os/process/log.h"

#ifndef PACKET_FANOUT_FLAG_IGNORE_OUTGOING
#define PACKET_FANOUT_FLAG_IGNORE_OUTGOING 0x4000
#endif

enum {
    FANOUT_MODE = PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_IGNORE_OUTGOING,
    LARGE_RINGS_MAX = 16, /* in all, of 11 MB each */
};

#define CALM_SECONDS 5.0
#define ORDER_POLL_SECONDS 0.001

struct ethernet_device {
    struct device device;
    bool has_rings;
    size_t large_rings; /* zero while they are small */
    bool calm;          /* the large ones were not needed for a while */
    ev_timer calm_timer, order_timer;
    struct ring_order *order; /* for the next exchange, or NULL */
    uint64_t last_arrivals[WORKERS_MAX];
};

static size_t large_rings_in_all;

static bool socket_problem(const struct device *device, struct problem *problem)
{
    if (errno == EPERM)
        return problem_set(problem, "an ethernet port needs CAP_NET_RAW: start srv6d as root, add --cap-add "
                                    "NET_RAW to its container, or run it under `unshare -Urn`");
    return problem_set(problem, "cannot attach to %s: %s", device->settings->name, strerror(errno));
}

bool ethernet_find(struct device *device, int bound, struct problem *problem)
{
    struct link link = link_find(device->netns, 0, device->settings->name);
    if (!link.index && device->link.index)
        link = link_find(device->netns, device->link.index, NULL);
    /* An equal index proves nothing: the interface may have left and returned, or be a new one with that
     * index. */
    if (bound >= 0 && packet_socket_link(bound) != link.index)
        device_drop_queues(device);
    device->link = link;
    if (link.index && !link.is_ethernet) {
        device->link = (struct link){0};
        return problem_set(problem, "%s is not an Ethernet interface%s", link.name,
                           link.is_tun ? ": use `type = tun`" : "");
    }
    return true;
}

static struct queue *new_queue(struct device *device)
{
    struct ethernet_device *own = (struct ethernet_device *)device;
    int fd = packet_socket_open();
    if (!device->queue_count)
        own->has_rings = !device->context->plain_io && device->settings->io != IO_PLAIN;
    if (fd >= 0 && own->has_rings) {
        struct queue *queue =
            ring_queue_new(fd, device->link.index, false, &own->last_arrivals[device->queue_count]);
        device->io = "rings";
        /* Plain calls are for a kernel that refuses rings, and no way round a lack of descriptors. */
        if (queue || errno == EMFILE || errno == ENFILE || device->queue_count ||
            device->settings->io == IO_RINGS)
            return queue;
        own->has_rings = false;
        fd = packet_socket_open();
    }
    device->io = "mmsg";
    return fd < 0 ? NULL : packet_queue_new(fd);
}

/* The port's MAC is not the interface's, and an EVI wants every frame. */
static bool listen_first(int fd, int link_index)
{
    struct packet_mreq request = {.mr_ifindex = link_index, .mr_type = PACKET_MR_PROMISC};
    return packet_socket_bind(fd, link_index, true) &&
           setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof(request)) == 0;
}

/* A lone socket is in no group, which spares it a hash of each frame. Negative on failure. */
static int fanout_group(int fd)
{
    int group = 0;
    socklen_t size = sizeof(group);
    if (getsockopt(fd, SOL_PACKET, PACKET_FANOUT, &group, &size) == 0 && !group &&
        packet_socket_set(fd, PACKET_FANOUT, (FANOUT_MODE | PACKET_FANOUT_FLAG_UNIQUEID) << 16))
        getsockopt(fd, SOL_PACKET, PACKET_FANOUT, &group, &size);
    return group ? group & 0xffff : -1;
}

/* Until it has joined the group, a bound socket would get a second copy of every frame. */
static bool listen_beside(int fd, int link_index, int first_fd)
{
    struct sock_filter refuse = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog filter = {1, &refuse};
    int group = fanout_group(first_fd);
    return group >= 0 && setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) == 0 &&
           packet_socket_bind(fd, link_index, true) &&
           packet_socket_set(fd, PACKET_FANOUT, FANOUT_MODE << 16 | group) &&
           setsockopt(fd, SOL_SOCKET, SO_DETACH_FILTER, &group, sizeof(group)) == 0;
}

static bool listen_in(const struct device *device, struct queue *queue, const struct queue *first)
{
    queue->veth = device->link.is_veth ? device->link.index : 0;
    return first ? listen_beside(queue->fd, device->link.index, first->fd)
                 : listen_first(queue->fd, device->link.index);
}

static bool add_queue(struct device *device, struct problem *problem)
{
    struct queue *queue = new_queue(device);
    if (!queue)
        return socket_problem(device, problem);
    if (listen_in(device, queue, device->queue_count ? device->queues[0] : NULL)) {
        device_add_queue(device, queue);
        return true;
    }
    socket_problem(device, problem);
    queue->ops->close(queue);
    return false;
}

static void set_large_rings(struct ethernet_device *own, size_t count)
{
    large_rings_in_all += count - own->large_rings;
    own->large_rings = count;
    own->calm = false;
    own->calm_timer.repeat = count ? CALM_SECONDS : 0;
    ev_timer_again(own->device.context->listener.loop, &own->calm_timer);
}

/* The new rings listen before the old ones are read to their ends, so that no frame is lost or overtaken. */
static void exchange_rings(struct ethernet_device *own, queue_list *rings, bool large)
{
    struct device *device = &own->device;
    size_t count = device->queue_count;
    for (size_t i = 0; i < count; i++)
        if (!listen_in(device, rings->items[i], i ? rings->items[0] : NULL))
            return;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    for (size_t i = 0; i < count; i++) {
        ring_queue_take_over(rings->items[i], (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec);
        SHARED_SET(device->queues[i]->retiring, true);
    }
    device_drop_queues(device);
    VECTOR_EACH(ring, rings)
        device_add_queue(device, *ring);
    rings->count = 0;
    set_large_rings(own, large ? count : 0);
    log_detail("port %s has %s rings now", device->settings->port_name, large ? "large" : "small");
}

static bool take_crowding(struct device *device)
{
    bool crowded = false;
    for (size_t i = 0; i < device->queue_count; i++)
        crowded |= ring_queue_take_crowding(device->queues[i]);
    return crowded;
}

static void on_calm_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct ethernet_device *own = caa_container_of(timer, struct ethernet_device, calm_timer);
    own->calm = !take_crowding(&own->device);
    if (own->calm)
        device_changed(&own->device);
}

static void on_order_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct ethernet_device *own = caa_container_of(timer, struct ethernet_device, order_timer);
    if (ring_order_is_ready(own->order))
        device_changed(&own->device);
}

static void set_order(struct ethernet_device *own, struct ring_order *order)
{
    ring_order_release(own->order);
    own->order = order;
    ev_set_cb(&own->order_timer, on_order_timer);
    own->order_timer.repeat = order ? ORDER_POLL_SECONDS : 0;
    ev_timer_again(own->device.context->listener.loop, &own->order_timer);
}

static void drop_rings(struct ethernet_device *own)
{
    set_order(own, NULL);
    set_large_rings(own, 0);
}

static void close_device(struct device *device)
{
    drop_rings((struct ethernet_device *)device);
}

static bool has_room_for_large_rings(const struct device *device)
{
    return large_rings_in_all + device->queue_count <= LARGE_RINGS_MAX;
}

static void follow_load(struct ethernet_device *own)
{
    struct device *device = &own->device;
    struct ring_order *order = own->order;
    /* An exchange must be followed by an assignment at once, and a reload may take its time. */
    if (!own->has_rings || device->context->preparing)
        return;
    if (!order && (own->large_rings ? own->calm : take_crowding(device) && has_room_for_large_rings(device)))
        set_order(own, ring_order_place(device->link.index, device->queue_count, !own->large_rings,
                                        own->last_arrivals));
    if (!order || !ring_order_is_ready(order))
        return;
    if (order->rings.count == device->queue_count && (!order->large || has_room_for_large_rings(device)))
        exchange_rings(own, &order->rings, order->large);
    set_order(own, NULL);
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct ethernet_device *own = (struct ethernet_device *)device;
    ev_set_cb(&own->calm_timer, on_calm_timer);
    bool found = ethernet_find(device, device->queue_count ? device->queues[0]->fd : -1, problem);
    if (!device->queue_count)
        drop_rings(own);
    else
        follow_load(own);
    return found;
}

static bool grow(struct device *device, size_t count, struct problem *problem)
{
    if (!device->link.index) {
        /* A missing capability should show now, and not when the interface comes. This socket cannot be. */
        errno = 0;
        return socket(AF_PACKET, SOCK_STREAM, 0) >= 0 || errno != EPERM || socket_problem(device, problem);
    }
    /* Sockets can form a group only while the interface is up. */
    while (device->queue_count < (device->link.up ? count : 1))
        if (!add_queue(device, problem))
            return false;
    return true;
}

static void count_overruns(struct device *device)
{
    for (size_t i = 0; i < device->queue_count; i++) {
        struct tpacket_stats since_last_call = {0};
        getsockopt(device->queues[i]->fd, SOL_PACKET, PACKET_STATISTICS, &since_last_call,
                   &(socklen_t){sizeof(since_last_call)});
        device->overruns += since_last_call.tp_drops;
    }
}

const struct driver ethernet_driver = {.size = sizeof(struct ethernet_device),
                                       .refresh = refresh,
                                       .grow = grow,
                                       .count_overruns = count_overruns,
                                       .close = close_device};
