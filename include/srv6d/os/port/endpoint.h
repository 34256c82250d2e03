/* An address and port of the kernel's own stack. At boot, the address or its name may not be there yet. */
#pragma once

#include <ev.h>
#include <netinet/in.h>

#include "srv6d/lib/problem.h"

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

/* What one socket needs, or why it cannot have it. */
struct endpoints {
    struct endpoint local, remote;
    bool failed;
    bool may_come; /* it failed for a name or an address that the host may have later */
    struct problem problem;
};

/* `remote` may be NULL. */
struct endpoints endpoints_resolve(const char *local, const char *remote);
/* Records that a socket could not be made to listen on `local`, with this errno. */
void endpoints_cannot_listen(struct endpoints *endpoints, const char *local, int error);

struct endpoint_wait;
typedef void endpoint_handler(struct endpoint_wait *wait, struct endpoints *endpoints);

/* Resolves them every second until it is stopped, in a thread, since a name server may take long. */
struct endpoint_wait {
    ev_timer timer;
    struct ev_loop *loop;
    char *local, *remote;
    endpoint_handler *resolved;
    struct endpoint_lookup *lookup; /* under way, or NULL */
};

void endpoint_wait_start(struct endpoint_wait *wait, struct ev_loop *loop, const char *local,
                         const char *remote, endpoint_handler *resolved);
/* The handler may call it. One that does not run is left alone. */
void endpoint_wait_stop(struct endpoint_wait *wait);

static inline bool endpoint_wait_runs(const struct endpoint_wait *wait)
{
    return ev_is_active(&wait->timer);
}
