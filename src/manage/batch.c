/* Many changes, all or none. The lines may come in several requests, and are applied after the last. */
#include "edit.h"

enum {
    BATCH_ERRORS_SHOWN = 50,
    LINES_PER_STEP = 256,
    /* Then it takes the loop for itself, so that a stream of conflicting changes cannot starve it. */
    RESTARTS_MAX = 3,
};

#define SLICE (2 * MILLISECOND)

struct batch {
    struct change *change;
    char *command;
    size_t offset, lines, changes, errors;
    json_t *shown_errors;
    unsigned restarts;
};

static bool keep_lines(struct client *client, const json_t *message, struct problem *problem)
{
    const json_t *lines = json_object_get(message, "lines"), *more = json_object_get(message, "more");
    if (client->batch_refused)
        return problem_set(problem, "an earlier part of this batch was refused, so nothing is changed");
    if (!json_is_array(lines) || (more && !json_is_boolean(more)))
        return problem_set(problem, "a batch needs \"lines\", a list of strings; \"more\" is true or false");
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const char *line = json_string_value(json_array_get(lines, i));
        if (!line || strchr(line, '\n'))
            return problem_set(problem, "each of a batch's \"lines\" is a string with no newline");
        size_t size = strlen(line) + 1;
        if (client->node->batch_octets + size > BATCH_OCTETS_MAX)
            return problem_set(problem, "the batch is longer than the limit of %d MiB",
                               BATCH_OCTETS_MAX >> 20);
        queue_append(&client->batch, line, size);
        client->node->batch_octets += size;
    }
    return true;
}

static bool stage_line(struct batch *batch, const struct router *router, char *line, struct problem *problem)
{
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    struct invocation invocation;
    struct parse_state state;
    if (!command_split(line, items, &words, problem))
        return false;
    if (!words.count)
        return true;
    batch->changes++;
    return command_parse(words, &invocation, &state, problem) &&
           edit_stage(batch->change, router, &invocation, problem);
}

static void stage_some(struct batch *batch, const struct client *client)
{
    const struct router *router = client->node->router;
    for (size_t i = 0; i < LINES_PER_STEP && batch->offset < client->batch.end; i++) {
        struct problem problem;
        /* Splitting spoils a line, and a restart needs it whole. */
        char *line = memory_copy_text(client->batch.bytes + batch->offset);
        batch->offset += strlen(line) + 1;
        batch->lines++;
        if (!stage_line(batch, router, line, &problem) && ++batch->errors <= BATCH_ERRORS_SHOWN) {
            json_t *item = json_object();
            field_number(item, "line", batch->lines);
            field_text(item, "error", problem.text);
            json_array_append_new(batch->shown_errors, item);
        }
        free(line);
    }
}

static void restart(struct batch *batch, const struct client *client)
{
    change_abort(batch->change);
    batch->change = change_begin(client->node->router);
    batch->offset = batch->lines = batch->changes = batch->errors = 0;
    batch->restarts++;
    json_array_clear(batch->shown_errors);
}

static void conclude(struct batch *batch, struct client *client)
{
    if (batch->errors) {
        for (size_t i = 0; i < json_array_size(batch->shown_errors); i++)
            client_send(client, "item", json_incref(json_array_get(batch->shown_errors, i)));
        change_abort(batch->change);
        client_fail(client, "nothing was changed: %zu of %zu commands failed", batch->errors, batch->changes);
    } else {
        edit_commit(client, batch->change, batch->command, batch->changes);
    }
    batch->change = NULL;
    client_discard_batch(client);
}

static nanos resume(struct client *client, void *job, nanos now)
{
    struct batch *batch = job;
    if (change_is_stale(batch->change))
        restart(batch, client);
    while (batch->restarts >= RESTARTS_MAX || node_now(client->node) < now + SLICE) {
        if (batch->offset < client->batch.end) {
            stage_some(batch, client);
        } else if (batch->errors || change_prepare_commit(batch->change)) {
            conclude(batch, client);
            return NEVER;
        }
    }
    return 0;
}

static void release(void *job)
{
    struct batch *batch = job;
    if (batch->change)
        change_abort(batch->change);
    json_decref(batch->shown_errors);
    free(batch->command);
}

static void start(const struct request *request)
{
    static const struct job_type type = {.resume = resume, .release = release, .outlives_client = true};
    struct batch *batch = NEW(struct batch);
    batch->change = change_begin(request->router);
    batch->command = words_join(request->words);
    batch->shown_errors = memory_check(json_array());
    client_start_job(request->client, &type, batch);
}

void serve_batch(const struct request *request)
{
    struct client *client = request->client;
    struct problem problem;
    bool more = json_is_true(json_object_get(request->message, "more"));
    bool kept = keep_lines(client, request->message, &problem);
    client->batch_refused = !kept && more;
    if (!kept) {
        client_fail(client, "%s", problem.text);
        client_discard_batch(client);
    } else if (more) {
        client_finish(client, true, NULL);
    } else {
        start(request);
    }
}
