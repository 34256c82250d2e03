/* One connection on a memif socket, which lasts as long as the link does. */
#pragma once

#include <ev.h>
#include <stdbool.h>
#include <sys/un.h>

#include "srv6d/os/memif/area.h"

struct memif_channel {
    ev_io watcher;
    ev_timer deadline; /* for the handshake */
    struct ev_loop *loop;
    struct memif_area area; /* while it is being built */
    /* Returns why the connection must end, or NULL. `*fd` is negative or came with the message, and is closed
     * unless the callee makes it negative. */
    const char *(*receive)(struct memif_channel *channel, const struct memif_message *message, int *fd);
    /* The channel is closed by then. `cause` may hold the peer's own words. */
    void (*ended)(struct memif_channel *channel, const char *cause);
};

/* A leading `@` makes the name abstract. Returns the address's length. */
socklen_t memif_address(const char *name, struct sockaddr_un *address);

/* Takes over a connected socket. The two callbacks are set. */
void memif_channel_open(struct memif_channel *channel, struct ev_loop *loop, int fd);
/* Tells the peer, unless `reason` is NULL. A channel that is not open is left alone. */
void memif_channel_close(struct memif_channel *channel, const char *reason);

/* With `fd`, unless that is negative. Returns why it failed, or NULL. */
const char *memif_channel_send(const struct memif_channel *channel, const struct memif_message *message,
                               int fd);
