/* One Ethernet frame a datagram, between two fixed addresses. */
#include <errno.h>
#include <linux/sock_diag.h>
#include <stdio.h>
#include <unistd.h>

#include "srv6d/port/device.h"
#include "srv6d/port/endpoint.h"
#include "srv6d/port/intake.h"
#include "srv6d/table/retire.h"

/* The socket is not connected, so that it needs no route to the remote end until it sends. */
struct udp_queue {
    struct queue queue;
    struct endpoint *remote; /* a reload may replace it */
    size_t depth;
    uint32_t drops_seen;
};

static bool same_endpoint(const struct endpoint *a, const struct endpoint *b)
{
    if (a->any.sa_family == AF_INET)
        return a->v4.sin_port == b->v4.sin_port && SAME(&a->v4.sin_addr, &b->v4.sin_addr);
    return a->v6.sin6_port == b->v6.sin6_port && SAME(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct udp_queue *udp = (struct udp_queue *)queue;
    struct endpoint senders[BATCH_MAX];
    struct iovec buffers[BATCH_MAX];
    struct mmsghdr headers[BATCH_MAX];
    size_t asked = udp->depth, octets = 0;
    for (size_t i = 0; i < asked; i++) {
        senders[i] = (struct endpoint){0};
        buffers[i] = (struct iovec){intake_buffer(intake, i), INTAKE_BUFFER_SIZE};
        headers[i].msg_hdr = (struct msghdr){.msg_name = &senders[i],
                                             .msg_namelen = sizeof(senders[i].v6),
                                             .msg_iov = &buffers[i],
                                             .msg_iovlen = 1};
    }
    int result = recvmmsg(queue->fd, headers, (unsigned)asked, MSG_DONTWAIT, NULL);
    size_t count = result > 0 ? (size_t)result : 0;
    const struct endpoint *remote = SHARED_GET(udp->remote);
    for (size_t i = 0; i < count && i < asked; i++) {
        if (same_endpoint(remote, &senders[i]))
            intake_add(intake, queue, buffers[i].iov_base, headers[i].msg_len);
        else
            intake_drop(intake, queue, buffers[i].iov_base, headers[i].msg_len, DROP_UNKNOWN_SENDER);
        octets += headers[i].msg_len;
    }
    udp->depth = intake_next_depth(asked, count, octets);
    return count == asked;
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    const struct endpoint *remote = SHARED_GET(((struct udp_queue *)queue)->remote);
    queue_send_datagrams(queue->fd, &remote->any, remote->length, messages, count);
}

static void close_queue(struct queue *queue)
{
    free(((struct udp_queue *)queue)->remote);
    queue_close(queue);
}

static int open_socket(const struct device *device, const struct endpoint *local, struct problem *problem)
{
    int fd = socket(local->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, &local->any, local->length) == 0) {
        queue_widen_socket(fd);
        return fd;
    }
    problem_set(problem, "cannot listen on %s: %s%s", device->settings->local, strerror(errno),
                errno == EACCES ? ". Choose a port above 1023" : "");
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool refresh(struct device *device, struct problem *problem)
{
    device->link = (struct link){.mtu = device->settings->mtu, .up = true, .carrier = true};
    (void)problem;
    return true;
}

static bool grow(struct device *device, size_t count, struct problem *problem)
{
    static const struct queue_ops ops = {.receive = receive, .send = send_messages, .close = close_queue};
    static size_t opened;
    (void)count; /* a socket sees one flow, so more of them would get nothing */
    if (device->queue_count)
        return true;
    struct endpoint local = {0}, remote = {0};
    if (!endpoint_resolve(device->settings->local, AF_UNSPEC, &local, problem) ||
        !endpoint_resolve(device->settings->remote, local.any.sa_family, &remote, problem))
        return false;
    int fd = open_socket(device, &local, problem);
    if (fd < 0)
        return false;
    struct udp_queue *udp = NEW(struct udp_queue);
    udp->queue = (struct queue){.ops = &ops, .fd = fd, .framed = true};
    udp->remote = memory_copy(&remote, sizeof(remote));
    udp->depth = 2;
    device->io = "mmsg";
    device->first_reader = opened++;
    device_add_queue(device, &udp->queue);
    return true;
}

static bool configure(struct device *device, const struct device_settings *before, struct problem *problem)
{
    struct udp_queue *udp = (struct udp_queue *)device->queues[0];
    struct endpoint *old = udp->remote, remote = {0};
    if (strcmp(before->remote, device->settings->remote) != 0) {
        if (!endpoint_resolve(device->settings->remote, old->any.sa_family, &remote, problem))
            return false;
        SHARED_SET(udp->remote, memory_copy(&remote, sizeof(remote)));
        retire(old);
    }
    return refresh(device, problem);
}

static void count_overruns(struct device *device)
{
    struct udp_queue *udp = (struct udp_queue *)device->queues[0];
    uint32_t figures[SK_MEMINFO_VARS];
    if (getsockopt(udp->queue.fd, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){sizeof(figures)}) < 0)
        return;
    device->overruns += figures[SK_MEMINFO_DROPS] - udp->drops_seen;
    udp->drops_seen = figures[SK_MEMINFO_DROPS];
}

const struct driver udp_driver = {.size = sizeof(struct device),
                                  .shared_queues = true,
                                  .refresh = refresh,
                                  .grow = grow,
                                  .configure = configure,
                                  .count_overruns = count_overruns};
