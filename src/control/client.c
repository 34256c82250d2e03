#include "srv6d/control/client.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/control/events.h"
#include "srv6d/control/request.h"

enum {
    READ_SIZE = 64 << 10,
    /* A job pauses, and no request is begun, while this much waits to be written. */
    OUTPUT_SLICE = 64 << 10,
    REQUESTS_PER_TURN = 32,
};

static const ev_tstamp HANGUP_CHECK_SECONDS = 1;

void queue_append(struct byte_queue *queue, const void *bytes, size_t length)
{
    if (queue->end + length > queue->capacity && queue->start) {
        memmove(queue->bytes, queue->bytes + queue->start, queue_length(queue));
        queue->end -= queue->start;
        queue->start = 0;
    }
    if (!queue->bytes || queue->end + length > queue->capacity) {
        queue->capacity = (queue->end + length) * 3 / 2 + 1024;
        queue->bytes = memory_resize(queue->bytes, queue->capacity);
    }
    memcpy(queue->bytes + queue->end, bytes, length);
    queue->end += length;
}

void queue_consume(struct byte_queue *queue, size_t length)
{
    queue->start += length;
    if (queue->start == queue->end) {
        free(queue->bytes);
        *queue = (struct byte_queue){0};
    }
}

static int append_output(const char *bytes, size_t length, void *client)
{
    queue_append(&((struct client *)client)->output, bytes, length);
    return 0;
}

static void write_line(struct client *client, json_t *message)
{
    if (client->id)
        json_object_set(message, "id", client->id);
    json_dump_callback(message, append_output, client, FIELD_DUMP_FLAGS);
    json_decref(message);
    queue_append(&client->output, "\n", 1);
    ev_io_start(client->control->host.loop, &client->writing);
}

void client_send(struct client *client, const char *kind, json_t *value)
{
    json_t *message = json_object();
    field_set(message, kind, value);
    write_line(client, message);
}

static void tell_losses(struct client *client)
{
    if (client->lost)
        client_send(client, "lost", json_integer((json_int_t)client->lost));
    client->lost = 0;
}

bool client_stream_is_full(const struct client *client)
{
    return queue_length(&client->output) >= STREAM_BACKLOG_MAX;
}

void client_lose(struct client *client, uint64_t count)
{
    client->lost += count;
    if (!client_stream_is_full(client))
        tell_losses(client);
}

void client_stream(struct client *client, json_t *item)
{
    if (client_stream_is_full(client)) {
        client->lost++;
        json_decref(item);
        return;
    }
    tell_losses(client);
    client_send(client, "item", item);
}

static void answer(struct client *client, const char *status, const char *key, json_t *value)
{
    json_t *message = json_object();
    field_text(message, "status", status);
    field_set(message, key, value);
    tell_losses(client);
    write_line(client, message);
    client->answered = true;
}

void client_finish(struct client *client, bool good, json_t *result)
{
    answer(client, good ? "ok" : "failed", "result", result ? result : json_object());
}

void client_fail(struct client *client, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    answer(client, "error", "error", string_json(memory_check(length < 0 ? NULL : text)));
    free(text);
}

void client_refuse(struct client *client, const char *why)
{
    answer(client, "usage", "error", string_json(why));
}

bool client_is_behind(const struct client *client)
{
    return queue_length(&client->output) >= OUTPUT_SLICE;
}

void client_start_job(struct client *client, const struct job_type *type, void *job)
{
    client->job_type = type;
    client->job = job;
}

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

void client_wake(struct client *client)
{
    ev_feed_event(client->control->host.loop, &client->waking, EV_TIMER);
}

static void take_turn(struct client *client)
{
    struct ev_loop *loop = client->control->host.loop;
    nanos next = work(client);
    bool idle = next == NEVER && !client->job;
    if (!flush(client) || (client->input_ended && idle && !queue_length(&client->output))) {
        client_close(client);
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
    return poll(&state, 1, 0) > 0;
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
        client_close(client);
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
        client_close(client);
}

void client_open(struct control *control, int descriptor)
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

void client_close(struct client *client)
{
    struct control *control = client->control;
    end_request(client);
    batch_discard(client);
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
