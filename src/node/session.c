/* A client as its host sees it: lines of requests go in, and lines of answers come out. */
#include "srv6d/node/session.h"

#include "srv6d/node/events.h"
#include "srv6d/node/request.h"

enum {
    REQUESTS_PER_TURN = 32
};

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
        interests_publish(client->node);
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
            nanos next = type->resume ? type->resume(client, client->job, node_now(client->node)) : NEVER;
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

/* One that is behind goes on when its host takes some of the output. */
static void take_turn(void *context)
{
    struct client *client = context;
    nanos next = work(client);
    client->is_idle = next == NEVER && !client->job;
    timer_set(&client->turn, client_is_behind(client) ? NEVER : next);
    client->turn_ended(client->owner);
}

struct client *client_open(struct node *node, void (*turn_ended)(void *owner), void *owner)
{
    struct client *client = NEW(struct client);
    *client = (struct client){.node = node,
                              .turn = timer_new(&node->timers, take_turn, client),
                              .turn_ended = turn_ended,
                              .owner = owner};
    VECTOR_PUSH(&node->clients, client);
    return client;
}

void client_close(struct client *client)
{
    struct node *node = client->node;
    end_request(client);
    client_discard_batch(client);
    timer_stop(&client->turn);
    free(client->input.bytes);
    free(client->output.bytes);
    size_t index = 0;
    while (node->clients.items[index] != client)
        index++;
    VECTOR_REMOVE(&node->clients, index);
    free(client);
}

void client_give_input(struct client *client, const void *bytes, size_t length)
{
    queue_append(&client->input, bytes, length);
    client->is_idle = false;
    client_wake(client);
}

void client_end_input(struct client *client)
{
    client->input_ended = true;
    client->is_idle = false;
    client_wake(client);
}

void client_take_output(struct client *client, size_t length)
{
    bool was_behind = client_is_behind(client);
    queue_consume(&client->output, length);
    client_lose(client, 0);
    if (was_behind && !client_is_behind(client))
        client_wake(client);
}

bool client_takes_input(const struct client *client)
{
    return !client->input_ended && queue_length(&client->input) <= REQUEST_LENGTH_MAX;
}

bool client_is_done(const struct client *client)
{
    return client->input_ended && client->is_idle && !queue_length(&client->output);
}
