/* The socket of [metrics], which follows the config through the two steps of a reload. */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/os/port/endpoint.h"

struct metrics_listener {
    struct daemon *daemon;
    struct exporter *exporter;
    int listening;             /* the exporter's socket, or -1 */
    int prepared;              /* for a config that does not run yet, or -1 */
    struct endpoint_wait wait; /* for an address that was not there at the start */
    struct problem cause;      /* of the wait, as it was last logged */
};

void metrics_listener_init(struct metrics_listener *listener, struct daemon *daemon);
bool metrics_listener_prepare(struct metrics_listener *listener, const struct config *config,
                              struct problem *problem);
void metrics_listener_abort(struct metrics_listener *listener);
/* Once the node has the new router. */
void metrics_listener_commit(struct metrics_listener *listener);
void metrics_listener_close(struct metrics_listener *listener);
