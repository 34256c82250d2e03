/* A client's socket: reads its requests, and writes what the node answers. */
#include "connection.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/node/session.h"

enum {
    READ_SIZE = 64 << 10
};

static const ev_tstamp HANGUP_CHECK_SECONDS = 1;

struct client_socket {
    struct ev_loop *loop;
    struct client *client;
    ev_io reading, writing;
    ev_timer hangup_check;
};

/* False if the client has gone. */
static bool flush(struct client_socket *socket)
{
    const struct byte_queue *output = &socket->client->output;
    if (!queue_length(output))
        return true;
    ssize_t sent =
        send(socket->writing.fd, output->bytes + output->start, queue_length(output), MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN || errno == EINTR;
    client_take_output(socket->client, (size_t)sent);
    return true;
}

static void follow_client(void *owner)
{
    struct client_socket *socket = owner;
    if (!flush(socket) || client_is_done(socket->client)) {
        connection_end(socket);
        return;
    }
    bool reads = client_takes_input(socket->client);
    (queue_length(&socket->client->output) ? ev_io_start : ev_io_stop)(socket->loop, &socket->writing);
    (reads ? ev_io_start : ev_io_stop)(socket->loop, &socket->reading);
    (reads ? ev_timer_stop : ev_timer_start)(socket->loop, &socket->hangup_check);
}

/* A client that has only stopped writing still gets its answers. */
static bool has_hung_up(const struct client_socket *socket)
{
    const struct client *client = socket->client;
    struct pollfd state = {.fd = socket->reading.fd};
    return !(client->job && client->job_type->outlives_client) && poll(&state, 1, 0) > 0;
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events __attribute__((unused)))
{
    struct client_socket *socket = watcher->data;
    struct client *client = socket->client;
    char bytes[READ_SIZE];
    ssize_t length = recv(watcher->fd, bytes, sizeof(bytes), 0);
    if (length > 0)
        client_give_input(client, bytes, (size_t)length);
    else if (length == 0 || (errno != EAGAIN && errno != EINTR))
        client_end_input(client);
    if (client->input_ended && client->job && has_hung_up(socket))
        connection_end(socket);
    else if (!client_takes_input(client))
        ev_io_stop(loop, watcher);
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    follow_client(watcher->data);
}

static void on_hangup_check(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    if (has_hung_up(timer->data))
        connection_end(timer->data);
}

void connection_accept(struct control *control, int descriptor)
{
    struct client_socket *socket = NEW(struct client_socket);
    socket->loop = control->loop;
    socket->client = client_open(control->node, follow_client, socket);
    ev_io_init(&socket->reading, on_readable, descriptor, EV_READ);
    ev_io_init(&socket->writing, on_writable, descriptor, EV_WRITE);
    ev_timer_init(&socket->hangup_check, on_hangup_check, HANGUP_CHECK_SECONDS, HANGUP_CHECK_SECONDS);
    socket->reading.data = socket->writing.data = socket->hangup_check.data = socket;
    ev_io_start(socket->loop, &socket->reading);
}

void connection_end(struct client_socket *socket)
{
    client_close(socket->client);
    ev_io_stop(socket->loop, &socket->reading);
    ev_io_stop(socket->loop, &socket->writing);
    ev_timer_stop(socket->loop, &socket->hangup_check);
    close(socket->reading.fd);
    free(socket);
}
