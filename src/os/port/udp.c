/*
 * One Ethernet frame a datagram, between two fixed addresses. A run of frames of one length passes through
 * the kernel as one super-packet, in either direction, and the wire shows no difference.
 */
#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <unistd.h>

#include "srv6d/lib/retire.h"
#include "srv6d/os/port/device.h"
#include "srv6d/os/port/endpoint.h"
#include "srv6d/os/port/intake.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/log.h"

#define REFUSAL_LIFETIME (10 * SECOND)

enum {
    RUN_OCTETS_MAX = IP_LENGTH_MAX - 48
};

/* The control message with the length of a run's datagrams. */
struct run_size {
    _Alignas(struct cmsghdr) uint8_t space[CMSG_SPACE(sizeof(int))];
};

/* The socket is not connected, so that it needs no route to the remote end until it sends. */
struct udp_queue {
    struct queue queue;
    struct endpoint *remote; /* a reload may replace it */
    size_t depth;
    uint32_t drops_seen;
    /* The kernel takes no run whose datagrams need fragments, so for a while none of this length is tried. */
    size_t refused_length;
    nanos refused_until;
};

struct udp_device {
    struct device device;
    struct endpoint_wait wait; /* for an address or a name that was not there at the start */
    struct problem cause;      /* of the wait */
    struct queue *fresh;       /* what the wait has opened, until the next refresh */
};

static bool same_endpoint(const struct endpoint *a, const struct endpoint *b)
{
    if (a->any.sa_family == AF_INET)
        return a->v4.sin_port == b->v4.sin_port && SAME(&a->v4.sin_addr, &b->v4.sin_addr);
    return a->v6.sin6_port == b->v6.sin6_port && SAME(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

static void take_datagrams(struct queue *queue, struct intake *intake, const struct mmsghdr *header,
                           bool wanted)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(&header->msg_hdr);
    uint8_t *data = header->msg_hdr.msg_iov->iov_base;
    int each = 0;
    if (control && control->cmsg_level == SOL_UDP && control->cmsg_type == UDP_GRO)
        memcpy(&each, CMSG_DATA(control), sizeof(each));
    size_t done = 0;
    do {
        size_t left = header->msg_len - done, length = each > 0 && (size_t)each < left ? (size_t)each : left;
        if (!wanted)
            intake_drop(intake, queue, data + done, length, DROP_UNKNOWN_SENDER);
        else if (done)
            intake_add_copy(intake, data + done, length);
        else
            intake_add(intake, queue, data, length);
        done += length;
    } while (done < header->msg_len);
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct udp_queue *udp = (struct udp_queue *)queue;
    struct endpoint senders[BATCH_MAX];
    struct run_size sizes[BATCH_MAX];
    struct iovec buffers[BATCH_MAX];
    struct mmsghdr headers[BATCH_MAX];
    size_t asked = udp->depth, octets = 0;
    for (size_t i = 0; i < asked; i++) {
        senders[i] = (struct endpoint){0};
        buffers[i] = (struct iovec){intake_buffer(intake, i), INTAKE_BUFFER_SIZE};
        headers[i].msg_hdr = (struct msghdr){.msg_name = &senders[i],
                                             .msg_namelen = sizeof(senders[i].v6),
                                             .msg_iov = &buffers[i],
                                             .msg_iovlen = 1,
                                             .msg_control = &sizes[i],
                                             .msg_controllen = sizeof(sizes[i])};
    }
    int result = recvmmsg(queue->fd, headers, (unsigned)asked, MSG_DONTWAIT, NULL);
    size_t count = result > 0 ? (size_t)result : 0;
    const struct endpoint *remote = SHARED_GET(udp->remote);
    for (size_t i = 0; i < count && i < asked; i++) {
        take_datagrams(queue, intake, &headers[i], same_endpoint(remote, &senders[i]));
        octets += headers[i].msg_len;
    }
    udp->depth = intake_next_depth(asked, count, octets);
    return count == asked;
}

/* How many messages from the first on can go as one: all of one length, but the last may be shorter. */
static size_t run_length(const struct udp_queue *udp, const struct message *messages, size_t count)
{
    size_t each = messages->length, run = 1;
    while (run < count && run < UDP_RUN_MAX && messages[run - 1].length == each &&
           messages[run].length <= each && (run + 1) * each <= RUN_OCTETS_MAX)
        run++;
    bool refused =
        run > 1 && each >= SHARED_GET(udp->refused_length) && time_now() < SHARED_GET(udp->refused_until);
    return refused ? 1 : run;
}

/* Without a virtio header each message has one part, and the parts lie in a row. */
static void send_run(struct udp_queue *udp, const struct endpoint *remote, struct message *messages,
                     size_t count)
{
    struct run_size size = {{0}};
    struct msghdr header = {.msg_name = (void *)&remote->any,
                            .msg_namelen = remote->length,
                            .msg_iov = messages->parts,
                            .msg_iovlen = count,
                            .msg_control = &size,
                            .msg_controllen = CMSG_SPACE(sizeof(uint16_t))};
    struct cmsghdr control = {
        .cmsg_len = CMSG_LEN(sizeof(uint16_t)), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    memcpy(size.space, &control, sizeof(control));
    memcpy(size.space + CMSG_LEN(0), &(uint16_t){(uint16_t)messages->length}, sizeof(uint16_t));
    if (sendmsg(udp->queue.fd, &header, MSG_DONTWAIT) >= 0)
        return;
    if (errno == EINVAL || errno == EMSGSIZE || errno == EIO) {
        SHARED_SET(udp->refused_length, messages->length);
        SHARED_SET(udp->refused_until, time_now() + REFUSAL_LIFETIME);
    }
    queue_send_datagrams(udp->queue.fd, &remote->any, remote->length, messages, count);
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    struct udp_queue *udp = (struct udp_queue *)queue;
    const struct endpoint *remote = SHARED_GET(udp->remote);
    size_t sent = 0;
    for (size_t at = 0, run; queue->takes_udp_runs && SHARED_GET(queue->offload) && at < count; at += run) {
        run = run_length(udp, messages + at, count - at);
        if (run == 1)
            continue;
        queue_send_datagrams(queue->fd, &remote->any, remote->length, messages + sent, at - sent);
        send_run(udp, remote, messages + at, run);
        sent = at + run;
    }
    queue_send_datagrams(queue->fd, &remote->any, remote->length, messages + sent, count - sent);
}

static void close_queue(struct queue *queue)
{
    free(((struct udp_queue *)queue)->remote);
    queue_close(queue);
}

/* NULL if `endpoints` has failed, or fails now. */
static struct queue *open_queue(const struct device *device, struct endpoints *endpoints)
{
    static const struct queue_ops ops = {.receive = receive, .send = send_messages, .close = close_queue};
    if (endpoints->failed)
        return NULL;
    const struct endpoint *local = &endpoints->local;
    int fd = socket(local->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, &local->any, local->length) < 0) {
        endpoints_cannot_listen(endpoints, device->settings->local, errno);
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    queue_widen_socket(fd);
    struct udp_queue *udp = NEW(struct udp_queue);
    udp->queue = (struct queue){.ops = &ops, .fd = fd, .framed = true};
    /* A kernel that knows neither option would send a run as one long datagram. */
    udp->queue.takes_udp_runs = setsockopt(fd, SOL_UDP, UDP_GRO, &(int){1}, sizeof(int)) == 0;
    udp->remote = memory_copy(&endpoints->remote, sizeof(endpoints->remote));
    udp->depth = 2;
    return &udp->queue;
}

static void on_resolved(struct endpoint_wait *wait, struct endpoints *endpoints)
{
    struct udp_device *own = caa_container_of(wait, struct udp_device, wait);
    own->fresh = open_queue(&own->device, endpoints);
    if (own->fresh) {
        endpoint_wait_stop(wait);
        device_changed(&own->device);
    } else if (strcmp(own->cause.text, endpoints->problem.text) != 0) {
        own->cause = endpoints->problem;
        log_info("port %s is down: %s", own->device.settings->port_name, own->cause.text);
    }
}

static bool open_or_wait(struct udp_device *own, struct problem *problem)
{
    const struct device_settings *settings = own->device.settings;
    const struct device_context *context = own->device.context;
    struct endpoints endpoints = endpoints_resolve(settings->local, settings->remote);
    own->fresh = open_queue(&own->device, &endpoints);
    if (own->fresh)
        return true;
    /* A start may be early in the boot. A reload has someone to tell, and a config that works to keep. */
    if (!endpoints.may_come || (context->preparing && context->has_started)) {
        *problem = endpoints.problem;
        return false;
    }
    own->cause = endpoints.problem;
    own->device.why_down = own->cause.text;
    endpoint_wait_start(&own->wait, context->listener.loop, settings->local, settings->remote, on_resolved);
    return true;
}

/* It has one queue: a socket sees one flow, so more of them would get nothing. */
static bool refresh(struct device *device, struct problem *problem)
{
    static size_t opened;
    struct udp_device *own = (struct udp_device *)device;
    bool done =
        device->queue_count || own->fresh || endpoint_wait_runs(&own->wait) || open_or_wait(own, problem);
    if (own->fresh) {
        device->io = "mmsg";
        device->why_down = NULL;
        device->first_reader = opened++;
        device_add_queue(device, own->fresh);
        own->fresh = NULL;
    }
    device->link = (struct link){.mtu = device->settings->mtu, .up = true, .carrier = device->queue_count};
    return done;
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

static void close_device(struct device *device)
{
    struct udp_device *own = (struct udp_device *)device;
    endpoint_wait_stop(&own->wait);
    if (own->fresh)
        close_queue(own->fresh);
}

const struct driver udp_driver = {.size = sizeof(struct udp_device),
                                  .shared_queues = true,
                                  .refresh = refresh,

                                  .configure = configure,
                                  .count_overruns = count_overruns,
                                  .close = close_device};
