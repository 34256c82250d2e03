/* Many changes, all or none. The lines may come in several requests, and are applied after the last. */
#include "srv6d/handlers/edit.h"

enum {
    BATCH_ERRORS_SHOWN = 50
};

void batch_discard(struct client *client)
{
    client->control->batch_octets -= queue_length(&client->batch);
    queue_consume(&client->batch, queue_length(&client->batch));
}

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
        if (client->control->batch_octets + size > BATCH_OCTETS_MAX)
            return problem_set(problem, "the batch is longer than the limit of %d MiB",
                               BATCH_OCTETS_MAX >> 20);
        queue_append(&client->batch, line, size);
        client->control->batch_octets += size;
    }
    return true;
}

static bool stage_line(struct change *change, const struct description *description, char *line,
                       size_t *changes, struct problem *problem)
{
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    struct invocation invocation;
    struct parse_state state;
    if (!command_split(line, items, &words, problem))
        return false;
    if (!words.count)
        return true;
    ++*changes;
    return command_parse(words, &invocation, &state, problem) &&
           edit_stage(change, description, &invocation, problem);
}

static void apply(const struct request *request)
{
    struct client *client = request->client;
    struct change *change = change_begin(request->router);
    size_t changes = 0, errors = 0;
    for (size_t offset = 0, number = 1; offset < client->batch.end; number++) {
        struct problem problem;
        char *line = client->batch.bytes + offset;
        offset += strlen(line) + 1;
        if (stage_line(change, request->router->desc, line, &changes, &problem) ||
            ++errors > BATCH_ERRORS_SHOWN)
            continue;
        json_t *item = json_object();
        field_number(item, "line", number);
        field_text(item, "error", problem.text);
        client_send(client, "item", item);
    }
    if (errors) {
        change_abort(change);
        client_fail(client, "nothing was changed: %zu of %zu commands failed", errors, changes);
    } else {
        edit_commit(request, change, changes);
    }
}

void serve_batch(const struct request *request)
{
    struct client *client = request->client;
    struct problem problem;
    bool more = json_is_true(json_object_get(request->message, "more"));
    bool kept = keep_lines(client, request->message, &problem);
    client->batch_refused = !kept && more;
    if (!kept)
        client_fail(client, "%s", problem.text);
    else if (more)
        client_finish(client, true, NULL);
    else
        apply(request);
    if (!kept || !more)
        batch_discard(client);
}
