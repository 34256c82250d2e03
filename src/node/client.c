/* Whoever sends a node commands, as handlers see it. */
#include "srv6d/node/client.h"

#include <stdarg.h>

/* A job pauses, and no request is begun, while this much waits to be written. */
enum {
    OUTPUT_SLICE = 64 << 10
};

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
    client_wake(client); /* so that its host takes the line */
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

void client_wake(struct client *client)
{
    timer_soon(&client->turn);
}

void client_discard_batch(struct client *client)
{
    client->node->batch_octets -= queue_length(&client->batch);
    queue_consume(&client->batch, queue_length(&client->batch));
}
