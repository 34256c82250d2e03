#include "connection.h"

#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/command/socket.h"

static volatile sig_atomic_t watched = -1, stopped;

static const char *hint(int error)
{
    if (error == EACCES)
        return "; it is open only to its owner and to the socket-group";
    return error == ENOENT || error == ECONNREFUSED ? "; is the daemon running? -s names another socket" : "";
}

/* The answer is read through stdio, so this is where to learn that it has paused. */
static ssize_t receive(void *cookie, char *bytes, size_t size)
{
    const struct connection *connection = cookie;
    fflush(NULL);
    return ferror(stdout) ? 0 : recv(connection->descriptor, bytes, size, 0);
}

bool connection_open(struct connection *connection, const char *path, struct problem *problem)
{
    struct sockaddr_un address;
    *connection = (struct connection){.path = path, .descriptor = -1};
    if (!socket_address(path, &address, problem))
        return false;
    int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0 || connect(descriptor, (struct sockaddr *)&address, sizeof(address)) < 0) {
        problem_set(problem, "cannot reach srv6d at %s: %s%s", path, strerror(errno), hint(errno));
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    connection->descriptor = descriptor;
    connection->in = memory_check(fopencookie(connection, "r", (cookie_io_functions_t){.read = receive}));
    return true;
}

void connection_close(struct connection *connection)
{
    watched = -1;
    fclose(connection->in);
    close(connection->descriptor);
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
    for (size_t done = 0; done < length;) {
        ssize_t sent = send(connection->descriptor, text + done, length - done, MSG_NOSIGNAL);
        if (sent < 0)
            break;
        done += sent;
    }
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

void connection_limit_wait(const struct connection *connection)
{
    setsockopt(connection->descriptor, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = 1},
               sizeof(struct timeval));
}

static void on_signal(int number __attribute__((unused)))
{
    int error = errno;
    stopped = true;
    shutdown(watched, SHUT_RDWR);
    errno = error;
}

void connection_stop_on_signal(const struct connection *connection)
{
    /* A second signal ends a process that is stuck on its output. */
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_RESETHAND};
    watched = connection->descriptor;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool connection_was_stopped(void)
{
    return stopped;
}
