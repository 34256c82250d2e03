/* The socket toward the collector of [flows], on the host's own stack. */
#pragma once

#include "srv6d/lib/bytes.h"
#include "srv6d/os/port/endpoint.h"

/* All zero is a closed one. */
struct collector {
    char *name; /* HOST:PORT, or NULL */
    bool is_connected;
    int fd;
    struct endpoint_wait wait;
    struct problem cause; /* why it is not connected */
};

/* `name` may be NULL, which closes it. Without an address or a route yet, it is tried every second. */
void collector_follow(struct collector *collector, struct ev_loop *loop, const char *name);
/* False also if an earlier message was refused. */
bool collector_send(struct collector *collector, struct bytes message, struct problem *problem);
