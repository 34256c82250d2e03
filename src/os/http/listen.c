/* A listening TCP socket of the host's own stack. */
#include "srv6d/os/http/listen.h"

#include <errno.h>
#include <netinet/in.h>
#include <unistd.h>

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof(value));
}

/* The port is shared only for this moment, or a second daemon could take half of the scrapes unnoticed. */
static int open_socket(const struct endpoint *endpoint, int shared_with)
{
    int fd = socket(endpoint->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, true);
    if (endpoint->any.sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, false);
    if (shared_with >= 0) {
        set_option(fd, SOL_SOCKET, SO_REUSEPORT, true);
        set_option(shared_with, SOL_SOCKET, SO_REUSEPORT, true);
    }
    int error = bind(fd, &endpoint->any, endpoint->length) < 0 || listen(fd, SOMAXCONN) < 0 ? errno : 0;
    if (shared_with >= 0) {
        set_option(fd, SOL_SOCKET, SO_REUSEPORT, false);
        set_option(shared_with, SOL_SOCKET, SO_REUSEPORT, false);
    }
    if (error)
        close(fd);
    return error ? -error : fd;
}

int http_listen(const char *text, struct endpoints *endpoints, int replaced)
{
    if (endpoints->failed)
        return -1;
    int fd = open_socket(&endpoints->local, -1);
    if (fd == -EADDRINUSE && replaced >= 0)
        fd = open_socket(&endpoints->local, replaced);
    if (fd >= 0)
        return fd;
    endpoints_cannot_listen(endpoints, text, -fd);
    return -1;
}
