/* Sends a client's requests, and reads the messages of their answers. */
#include "srv6d/ctl/connection.h"

/* The answer is read through stdio, so this is where to learn that it has paused. */
static ssize_t receive(void *cookie, char *bytes, size_t size)
{
    struct connection *connection = cookie;
    fflush(NULL);
    return ferror(stdout) ? 0 : connection->transport->receive(connection, bytes, size);
}

void connection_start(struct connection *connection, const struct connection_transport *transport)
{
    connection->transport = transport;
    connection->in = memory_check(fopencookie(connection, "r", (cookie_io_functions_t){.read = receive}));
}

void connection_close(struct connection *connection)
{
    fclose(connection->in);
    connection->transport->close(connection);
    free(connection->line);
}

json_t *request_new(struct words words)
{
    json_t *request = json_object();
    for (size_t i = 0; i < words.count; i++)
        field_append(request, "command", string_json(words.items[i]));
    return request;
}

void connection_send(struct connection *connection, json_t *request)
{
    char *text = memory_check(json_dumps(request, FIELD_DUMP_FLAGS));
    size_t length = strlen(text) + 1;
    text[length - 1] = '\n';
    connection->transport->send(connection, text, length);
    free(text);
    json_decref(request);
}

json_t *connection_read(struct connection *connection)
{
    ssize_t length = getline(&connection->line, &connection->capacity, connection->in);
    return length > 0 ? json_loadb(connection->line, length, 0, NULL) : NULL;
}

json_t *connection_ask(struct connection *connection, const char *command, FILE *lines,
                       struct problem *problem)
{
    json_t *message;
    connection_send(connection, json_pack("{ss}", "command", command));
    for (; (message = connection_read(connection)) && !json_object_get(message, "status");
         json_decref(message))
        if (lines)
            fprintf(lines, "%s\n", field_get_text(message, "item"));
    json_t *result = json_incref(json_object_get(message, "result"));
    problem_set(problem, "%s",
                message ? field_get_text(message, "error") : "the daemon closed the connection");
    json_decref(message);
    return result;
}
