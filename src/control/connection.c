#include "srv6d/control/connection.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/control/events.h"
#include "srv6d/control/request.h"

enum {
    READ_SIZE = 64 << 10,
    REQUESTS_PER_TURN = 32,
};

static const ev_tstamp HANGUP_CHECK_SECONDS = 1;

static void end_request(struct client *client)
{
    if (client->job && client->job_type->release)
        client->job_type->release(client->job);
    free(client->job);
    json_decref(client->id);
    client->job = client->id = NULL;
    client->answered = false;
    if (client->interest.port_id || client->interest.drops || client->interest.events) {
        client->interest = (struct interest){0};
        interests_publish(client->control);
    }
}

/* False if no whole request is there. The last one needs no newline. */
static bool serve_next(struct client *client)
{
    size_t available = queue_length(&client->input);
    if (!available)
        return false;
    const char *line = client->input.bytes + client->input.start;
    const char *end = memchr(line, '\n', available);
    size_t length = end ? (size_t)(end - line) : available;
    if (length > REQUEST_LENGTH_MAX) {
        client_fail(client, "a request is longer than the limit of %d octets", REQUEST_LENGTH_MAX);
        client->input_ended = true;
        queue_consume(&client->input, available);
        return true;
    }
    if (!end && !client->input_ended)
        return false;
    if (length > 1 || (length && *line != '\r'))
        request_serve(client, line, length);
    queue_consume(&client->input, length + !!end);
    return true;
}

/* Does a bounded amount of work, and says when there is more. */
static nanos work(struct client *client)
{
    for (unsigned served = 0; served < REQUESTS_PER_TURN; served++) {
        if (client_is_behind(client))
            return 0;
        if (client->job && !client->answered) {
            const struct job_type *type = client->job_type;
            nanos next = type->resume ? type->resume(client, client->job, time_now()) : NEVER;
            if (!client->answered)
                return next;
        }
        if (client->answered)
            end_request(client);
        if (!serve_next(client))
            return NEVER;
    }
    return 0;
}

/* False if the client has gone. */
static bool flush(struct client *client)
{
    struct byte_queue *output = &client->output;
    if (!queue_length(output))
        return true;
    ssize_t sent =
        send(client->writing.fd, output->bytes + output->start, queue_length(output), MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN || errno == EINTR;
    queue_consume(output, sent);
    client_lose(client, 0);
    return true;
}

static void wake_at(struct client *client, nanos time)
{
    struct ev_loop *loop = client->control->host.loop;
    ev_timer_stop(loop, &client->waking);
    if (time == NEVER)
        return;
    nanos now = time_now();
    ev_now_update(loop);
    ev_timer_set(&client->waking, time > now ? (double)(time - now) / SECOND : 0, 0);
    ev_timer_start(loop, &client->waking);
}

static void take_turn(struct client *client)
{
    struct ev_loop *loop = client->control->host.loop;
    nanos next = work(client);
    bool idle = next == NEVER && !client->job;
    if (!flush(client) || (client->input_ended && idle && !queue_length(&client->output))) {
        connection_end(client);
        return;
    }
    wake_at(client, client_is_behind(client) ? NEVER : next);
    if (!queue_length(&client->output))
        ev_io_stop(loop, &client->writing);
    if (client->input_ended || queue_length(&client->input) > REQUEST_LENGTH_MAX) {
        ev_io_stop(loop, &client->reading);
        ev_timer_start(loop, &client->hangup_check);
    } else {
        ev_io_start(loop, &client->reading);
        ev_timer_stop(loop, &client->hangup_check);
    }
}

/* A client that has only stopped writing still gets its answers. */
static bool has_hung_up(const struct client *client)
{
    struct pollfd state = {.fd = client->reading.fd};
    return !(client->job && client->job_type->outlives_client) && poll(&state, 1, 0) > 0;
}

static void on_readable(struct ev_loop *loop __attribute__((unused)), ev_io *watcher,
                        int events __attribute__((unused)))
{
    struct client *client = watcher->data;
    char bytes[READ_SIZE];
    ssize_t length = recv(watcher->fd, bytes, sizeof(bytes), 0);
    if (length > 0)
        queue_append(&client->input, bytes, length);
    else if (length == 0 || (errno != EAGAIN && errno != EINTR))
        client->input_ended = true;
    if (client->input_ended && client->job && has_hung_up(client))
        connection_end(client);
    else
        take_turn(client);
}

static void on_writable(struct ev_loop *loop __attribute__((unused)), ev_io *watcher,
                        int events __attribute__((unused)))
{
    take_turn(watcher->data);
}

static void on_timer(struct ev_loop *loop __attribute__((unused)), ev_timer *timer,
                     int events __attribute__((unused)))
{
    struct client *client = timer->data;
    if (timer == &client->waking)
        take_turn(client);
    else if (has_hung_up(client))
        connection_end(client);
}

void connection_accept(struct control *control, int descriptor)
{
    struct client *client = NEW(struct client);
    client->control = control;
    ev_io_init(&client->reading, on_readable, descriptor, EV_READ);
    ev_io_init(&client->writing, on_writable, descriptor, EV_WRITE);
    ev_init(&client->waking, on_timer);
    ev_timer_init(&client->hangup_check, on_timer, HANGUP_CHECK_SECONDS, HANGUP_CHECK_SECONDS);
    client->reading.data = client->writing.data = client->waking.data = client->hangup_check.data = client;
    ev_io_start(control->host.loop, &client->reading);
    VECTOR_PUSH(&control->clients, client);
}

void connection_end(struct client *client)
{
    struct control *control = client->control;
    end_request(client);
    client_discard_batch(client);
    ev_io_stop(control->host.loop, &client->reading);
    ev_io_stop(control->host.loop, &client->writing);
    ev_timer_stop(control->host.loop, &client->waking);
    ev_timer_stop(control->host.loop, &client->hangup_check);
    close(client->reading.fd);
    free(client->input.bytes);
    free(client->output.bytes);
    size_t index = 0;
    while (control->clients.items[index] != client)
        index++;
    VECTOR_REMOVE(&control->clients, index);
    free(client);
}
