/* Where srv6ctl and the daemon meet. */
#include "srv6d/command/socket.h"

#include <string.h>
#include <sys/socket.h>

bool socket_address(const char *path, struct sockaddr_un *address, struct problem *problem)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (!*path || strlen(path) >= sizeof(address->sun_path))
        return problem_set(problem, "the socket path '%s' must have 1 to %zu characters", path,
                           sizeof(address->sun_path) - 1);
    memcpy(address->sun_path, path, strlen(path) + 1);
    return true;
}
