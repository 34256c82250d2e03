/* An interface that someone else made. It may come late, be renamed, or be deleted and made again. */
#include <errno.h>
#include <linux/filter.h>

#include "srv6d/port/device.h"
#include "srv6d/port/packet_socket.h"

#ifndef PACKET_FANOUT_FLAG_IGNORE_OUTGOING
#define PACKET_FANOUT_FLAG_IGNORE_OUTGOING 0x4000
#endif

enum {
    FANOUT_MODE = PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_IGNORE_OUTGOING
};

static bool socket_problem(const struct device *device, struct problem *problem)
{
    if (errno == EPERM)
        return problem_set(problem, "an ethernet port needs CAP_NET_RAW: start srv6d as root, add --cap-add "
                                    "NET_RAW to its container, or run it under `unshare -Urn`");
    return problem_set(problem, "cannot attach to %s: %s", device->settings->name, strerror(errno));
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct link link = link_find(device->netns, 0, device->settings->name);
    if (!link.index && device->link.index)
        link = link_find(device->netns, device->link.index, NULL);
    if (link.index != device->link.index)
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
    int fd = packet_socket_open();
    if (fd >= 0 && !device->context->plain_io) {
        struct queue *queue = ring_queue_new(fd, device->link.index);
        device->io = "rings";
        /* Plain calls are for a kernel that refuses rings, and no way round a lack of descriptors. */
        if (queue || errno == EMFILE || errno == ENFILE)
            return queue;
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

static bool add_queue(struct device *device, struct problem *problem)
{
    struct queue *queue = new_queue(device);
    if (!queue)
        return socket_problem(device, problem);
    if (device->queue_count ? listen_beside(queue->fd, device->link.index, device->queues[0]->fd)
                            : listen_first(queue->fd, device->link.index)) {
        queue->veth = device->link.is_veth ? device->link.index : 0;
        device_add_queue(device, queue);
        return true;
    }
    socket_problem(device, problem);
    queue->ops->close(queue);
    return false;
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

const struct driver ethernet_driver = {
    .size = sizeof(struct device), .refresh = refresh, .grow = grow, .count_overruns = count_overruns};
