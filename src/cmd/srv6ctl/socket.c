/* Connects to the control socket, and reads and writes its lines. */
#include "socket.h"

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

static ssize_t receive(struct connection *connection, char *bytes, size_t size)
{
    return recv(connection->descriptor, bytes, size, 0);
}

static void send_all(struct connection *connection, const char *text, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t sent = send(connection->descriptor, text + done, length - done, MSG_NOSIGNAL);
        if (sent < 0)
            break;
        done += sent;
    }
}

static void close_socket(struct connection *connection)
{
    watched = -1;
    close(connection->descriptor);
}

static bool was_stopped(const struct connection *connection __attribute__((unused)))
{
    return stopped;
}

bool connection_open(struct connection *connection, const char *path, struct problem *problem)
{
    static const struct connection_transport transport = {receive, send_all, close_socket, was_stopped};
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
    connection_start(connection, &transport);
    return true;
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
