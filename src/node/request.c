/* A request, from its line to its handler. */
#include "srv6d/node/request.h"

enum {
    ID_LENGTH_MAX = 128
};

/* `copy` is set, for free(), when the words lie in it. */
static bool read_words(const json_t *command, const char *items[COMMAND_WORDS_MAX], char **copy,
                       struct words *words, struct problem *problem)
{
    if (json_is_string(command)) {
        *copy = memory_copy_text(json_string_value(command));
        return command_split(*copy, items, words, problem);
    }
    *words = (struct words){items, json_array_size(command)};
    if (words->count > COMMAND_WORDS_MAX)
        return problem_set(problem, "a command has at most %d words", COMMAND_WORDS_MAX);
    bool good = json_is_array(command);
    for (size_t i = 0; good && i < words->count; i++) {
        items[i] = json_string_value(json_array_get(command, i));
        good = items[i];
    }
    return good ||
           problem_set(problem, "a request is an object whose \"command\" is a string or a list of them");
}

static bool check_fields(json_t *message, struct problem *problem)
{
    const char *key;
    json_t *value;
    json_object_foreach(message, key, value) {
        if (!strcmp(key, "id")) {
            if (!json_is_integer(value) &&
                !(json_is_string(value) && json_string_length(value) <= ID_LENGTH_MAX))
                return problem_set(problem, "an \"id\" is an integer, or a string of up to %d octets",
                                   ID_LENGTH_MAX);
        } else if (strcmp(key, "command") && strcmp(key, "lines") && strcmp(key, "more") &&
                   strcmp(key, "filter")) {
            return problem_set(problem, "a request has no field \"%s\"", key);
        }
    }
    return true;
}

/* What cannot be read may have been a part of a batch, which must then not be applied without it. */
static void refuse(struct client *client, const char *why)
{
    client->batch_refused |= queue_length(&client->batch) > 0;
    client_refuse(client, why);
}

static void dispatch(const struct request *request)
{
    struct client *client = request->client;
    client->feature = client->node->commands[request->invocation.id].feature;
    client->node->commands[request->invocation.id].serve(request);
}

static void serve_message(struct client *client, json_t *message)
{
    const char *items[COMMAND_WORDS_MAX];
    char *copy = NULL;
    struct request request = {.client = client, .router = client->node->router, .message = message};
    struct parse_state state;
    struct problem problem;
    request.arguments = &request.invocation.arguments;
    bool good = check_fields(message, &problem);
    if (good)
        client->id = json_incref(json_object_get(message, "id"));
    if (good && read_words(json_object_get(message, "command"), items, &copy, &request.words, &problem) &&
        command_parse(request.words, &request.invocation, &state, &problem))
        dispatch(&request);
    else
        refuse(client, problem.text);
    free(copy);
}

void request_serve(struct client *client, const char *line, size_t length)
{
    json_error_t error;
    json_t *message = json_loadb(line, length, JSON_REJECT_DUPLICATES, &error);
    if (message) {
        serve_message(client, message);
        json_decref(message);
        return;
    }
    struct problem problem;
    problem_set(&problem, "the request is not JSON: %s", error.text);
    refuse(client, problem.text);
}
