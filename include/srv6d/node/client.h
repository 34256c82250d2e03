/* Whoever sends a node commands, as handlers see it. Its requests are served in order, and never block the
 * loop. */
#pragma once

#include "srv6d/command/field.h"
#include "srv6d/lib/byte_queue.h"
#include "srv6d/node/node.h"

enum {
    CLIENTS_MAX = 128,
    REQUEST_LENGTH_MAX = 1 << 20,
    /* What waits for a client before its stream loses lines. */
    STREAM_BACKLOG_MAX = 1 << 20,
    /* Of all batches that are being received. */
    BATCH_OCTETS_MAX = 128 << 20,
};

/* The work of a request that takes more than one turn of the loop. Each function may be NULL. */
struct job_type {
    /* Runs while the client keeps up, and says when to run again at the latest: 0 at once, or NEVER. */
    nanos (*resume)(struct client *client, void *job, nanos now);
    /* May be called at any time, so it only takes note; client_wake() has `resume` run. */
    void (*report)(struct client *client, void *job, const struct report *report, struct bytes packet);
    void (*reloaded)(struct client *client, void *job);
    /* Frees what the job owns; the job itself is from malloc. */
    void (*release)(void *job);
    bool outlives_client; /* it runs to its end though the client hangs up */
};

/* What a stream wants to be shown. */
struct interest {
    uint32_t port_id;
    bool drops, events;
};

struct client {
    struct node *node;
    struct timer turn;
    /* The host's: after each turn, there may be output to take, or the client may be done. */
    void (*turn_ended)(void *owner);
    void *owner;
    bool is_idle; /* its last turn left no work */
    struct byte_queue input, output;
    bool input_ended;
    json_t *id;                    /* of the request being served, or NULL */
    const struct feature *feature; /* that serves it */
    const struct job_type *job_type;
    void *job;
    bool answered;
    struct interest interest;
    uint64_t lost;           /* stream lines, since the client was last told */
    struct byte_queue batch; /* its lines so far, each with a NUL */
    bool batch_refused;
};

/* The instance of the feature that serves the present request, or NULL. */
static inline void *client_instance(const struct client *client)
{
    return node_instance(client->node, client->feature);
}

void client_wake(struct client *client);
void client_start_job(struct client *client, const struct job_type *type, void *job);
/* Forgets the lines of a batch that it has sent so far. */
void client_discard_batch(struct client *client);
/* Has so much piled up that a job should end its turn? */
bool client_is_behind(const struct client *client);

/* These take the JSON value over. `kind` is "item", "started" or "progress". */
void client_send(struct client *client, const char *kind, json_t *value);
/* An item that is counted as lost if the client does not keep up. */
void client_stream(struct client *client, json_t *item);
bool client_stream_is_full(const struct client *client);
void client_lose(struct client *client, uint64_t count);

/* Each request ends with one of these three. `result` may be NULL; `good` is false for a negative answer. */
void client_finish(struct client *client, bool good, json_t *result);
__attribute__((format(printf, 2, 3))) void client_fail(struct client *client, const char *format, ...);
void client_refuse(struct client *client, const char *why);
