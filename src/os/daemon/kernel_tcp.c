/* The daemon's side of a node's TCP. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/process/log.h"
#include "srv6d/proto/tcp/tcp.h"

enum {
    REPAIR_SECONDS = 1,
    LAST_BATCHES_MAX = 64,
    BATCH_OCTETS = 256 << 10
};

_Static_assert((int)TCP_KERNEL_HOST < TCP_FIRST_PEER && (int)TCP_PEERS <= TCP_HOSTS,
               "each peer's number is a host on the device");

struct socket_stream {
    struct stream stream;
    struct ev_loop *loop;
    ev_io reading, writing;
};

static struct socket_stream *socket_of(struct stream *stream)
{
    return caa_container_of(stream, struct socket_stream, stream);
}

static ssize_t outcome(ssize_t length)
{
    return length >= 0 ? length : errno == EINTR ? -EAGAIN : -errno;
}

static ssize_t read_stream(struct stream *stream, void *buffer, size_t size)
{
    return outcome(recv(socket_of(stream)->reading.fd, buffer, size, 0));
}

static ssize_t write_stream(struct stream *stream, struct bytes bytes)
{
    return outcome(send(socket_of(stream)->writing.fd, bytes.data, bytes.length, MSG_NOSIGNAL));
}

static void watch_stream(struct stream *stream, unsigned events)
{
    struct socket_stream *socket = socket_of(stream);
    (events & STREAM_READ ? ev_io_start : ev_io_stop)(socket->loop, &socket->reading);
    (events & STREAM_WRITE ? ev_io_start : ev_io_stop)(socket->loop, &socket->writing);
}

static int stream_error(struct stream *stream)
{
    int error = 0;
    getsockopt(socket_of(stream)->reading.fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof(error)});
    return error;
}

static void shut_stream(struct stream *stream, bool input_too)
{
    shutdown(socket_of(stream)->reading.fd, input_too ? SHUT_RDWR : SHUT_WR);
}

static void close_stream(struct stream *stream, bool resets)
{
    int fd = socket_of(stream)->reading.fd;
    watch_stream(stream, 0);
    if (resets)
        setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    close(fd);
    free(socket_of(stream));
}

static void on_ready(struct ev_loop *loop __attribute__((unused)), ev_io *watcher, int events)
{
    struct stream *stream = watcher->data;
    stream->ready(stream->owner,
                  (events & EV_READ ? STREAM_READ : 0) | (events & EV_WRITE ? STREAM_WRITE : 0));
}

static struct stream *stream_new(struct ev_loop *loop, int fd)
{
    static const struct stream_ops ops = {read_stream,  write_stream, watch_stream,
                                          stream_error, shut_stream,  close_stream};
    struct socket_stream *socket = NEW(struct socket_stream);
    *socket = (struct socket_stream){.stream.ops = &ops, .loop = loop};
    ev_io_init(&socket->reading, on_ready, fd, EV_READ);
    ev_io_init(&socket->writing, on_ready, fd, EV_WRITE);
    socket->reading.data = socket->writing.data = &socket->stream;
    return &socket->stream;
}

static struct stream *connect_to(void *context, struct stream_ends *ends, struct problem *problem)
{
    struct daemon *daemon = context;
    int fd = tcp_device_connect(&daemon->tcp.device, ends->peer, ends->peer_port, &ends->own_port);
    if (fd >= 0)
        return stream_new(daemon->loop, fd);
    problem_set(problem, "by the device %s: %s", daemon->tcp.device.name, strerror(errno));
    return NULL;
}

static void on_inbound_connection(struct ev_loop *loop, ev_io *watcher, int events __attribute__((unused)))
{
    struct kernel_tcp *tcp = &((struct daemon *)ev_userdata(loop))->tcp;
    struct stream_ends ends = {0};
    int fd = tcp_device_accept(&tcp->device, &ends.peer, &ends.peer_port);
    struct stream *stream = fd < 0 ? NULL : stream_new(loop, fd);
    if (stream && !tcp_accept(tcp->stack, &ends, stream)) {
        close_stream(stream, false);
    } else if (!stream && errno != EAGAIN && errno != ECONNABORTED) {
        log_error("cannot accept a BGP connection: %s", strerror(errno));
        ev_io_stop(loop, watcher);
        ev_timer_again(loop, &tcp->repair_timer);
    }
}

static bool take_input(void *context, const struct stream_ends *ends, const struct tcp_segment *segment,
                       bool is_signed, uint16_t segment_size)
{
    const struct tcp_device *device = &((struct daemon *)context)->tcp.device;
    struct tcp_form form = {.ends = {tcp_device_address(device, ends->peer),
                                     tcp_device_address(device, TCP_KERNEL_HOST), ends->peer_port,
                                     ends->own_port ? ends->own_port : device->listener_port},
                            .hop_limit = DEFAULT_HOP_LIMIT,
                            .leaves_room = is_signed};
    return tcp_device_write(device, segment, &form, segment_size);
}

/* Sends a batch of the kernel's segments. Returns an errno: zero if more may wait, EAGAIN if none does. */
static int send_batch(struct daemon *daemon)
{
    const struct tcp_device *device = &daemon->tcp.device;
    int error = 0;
    node_begin_sending(daemon->node);
    for (size_t count = 0, octets = 0; count < BATCH_MAX && octets < BATCH_OCTETS; count++) {
        struct tcp_segment segment;
        uint16_t segment_size;
        if (!tcp_device_read(device, &segment, &segment_size)) {
            error = errno;
            break;
        }
        const struct tcp_ends *inner = &segment.ends;
        struct stream_ends ends = {tcp_device_host(device, &inner->destination), inner->destination_port,
                                   inner->source_port == device->listener_port ? 0 : inner->source_port};
        tcp_output(daemon->tcp.stack, &ends, &segment, segment_size);
        octets += segment.data.length;
    }
    node_finish_sending(daemon->node);
    return error;
}

static void flush(void *daemon)
{
    for (int batch = 0; batch < LAST_BATCHES_MAX && !send_batch(daemon); batch++)
        continue;
}

static void close_device(struct daemon *daemon)
{
    ev_io_stop(daemon->loop, &daemon->tcp.segments);
    ev_io_stop(daemon->loop, &daemon->tcp.inbound);
    tcp_device_close(&daemon->tcp.device);
}

static void lose_device(struct daemon *daemon, const char *fate)
{
    log_error("the device %s %s, and BGP's connections with it: making it again", daemon->tcp.device.name,
              fate);
    tcp_host_failed(daemon->tcp.stack);
    close_device(daemon);
    ev_timer_again(daemon->loop, &daemon->tcp.repair_timer);
}

static void on_segments(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)watcher, (void)events;
    int error = send_batch(ev_userdata(loop));
    if (error && error != EAGAIN)
        lose_device(ev_userdata(loop), "is gone");
}

static void watch_device(struct daemon *daemon)
{
    struct kernel_tcp *tcp = &daemon->tcp;
    ev_io_stop(daemon->loop, &tcp->segments);
    ev_io_stop(daemon->loop, &tcp->inbound);
    ev_io_init(&tcp->segments, on_segments, tcp->device.fd, EV_READ);
    ev_io_init(&tcp->inbound, on_inbound_connection, tcp->device.listener, EV_READ);
    ev_io_start(daemon->loop, &tcp->segments);
    ev_io_start(daemon->loop, &tcp->inbound);
}

static void on_repair(struct ev_loop *loop, ev_timer *timer, int events __attribute__((unused)))
{
    struct daemon *daemon = ev_userdata(loop);
    struct tcp_device *device = &daemon->tcp.device;
    struct problem problem;
    if (device->fd >= 0 && !tcp_device_works(device))
        lose_device(daemon, "has been taken down");
    if (device->fd < 0 && !tcp_device_open(device, &daemon->device_context.listener, &problem)) {
        log_error("%s", problem.text);
        return;
    }
    ev_timer_stop(loop, timer);
    watch_device(daemon);
}

/* The device is looked at from the timer, since closing it may release the namespace that gave this event. */
void kernel_tcp_link_changed(struct daemon *daemon, int index)
{
    struct kernel_tcp *tcp = &daemon->tcp;
    if (tcp->stack && (!index || index == tcp->device.index) && !ev_is_active(&tcp->repair_timer))
        ev_timer_again(daemon->loop, &tcp->repair_timer);
}

static bool start(void *context, struct tcp_stack *stack, struct problem *problem)
{
    struct daemon *daemon = context;
    if (!tcp_device_open(&daemon->tcp.device, &daemon->device_context.listener, problem))
        return false;
    daemon->tcp.stack = stack;
    ev_timer_init(&daemon->tcp.repair_timer, on_repair, 0, REPAIR_SECONDS);
    watch_device(daemon);
    return true;
}

static void stop(void *context)
{
    struct daemon *daemon = context;
    ev_timer_stop(daemon->loop, &daemon->tcp.repair_timer);
    close_device(daemon);
    daemon->tcp.stack = NULL;
}

const struct tcp_host kernel_tcp_host = {start, flush, stop, connect_to, take_input};
