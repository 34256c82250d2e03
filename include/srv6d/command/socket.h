/* Where srv6ctl and the daemon meet. */
#pragma once

#include <sys/un.h>

#include "srv6d/lib/problem.h"

#define CONTROL_SOCKET_DEFAULT "/run/srv6d/srv6d.sock"

bool socket_address(const char *path, struct sockaddr_un *address, struct problem *problem);
