/* An address and port of the kernel's own stack. */
#pragma once

#include <netinet/in.h>

#include "srv6d/base/problem.h"

struct endpoint {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t length;
};

/* HOST:PORT, where an IPv6 address may stand in brackets. */
bool endpoint_resolve(const char *text, int family, struct endpoint *endpoint, struct problem *problem);
