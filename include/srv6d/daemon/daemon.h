/* The running router: the control loop in the main thread, the workers, and the devices between them. */
#pragma once

#include "srv6d/allocation/state.h"
#include "srv6d/control/control.h"
#include "srv6d/daemon/device_set.h"
#include "srv6d/daemon/protocol.h"
#include "srv6d/daemon/worker.h"

struct daemon_options {
    const char *config_path, *socket_path;
    struct state *state; /* the one that the first config was read with */
    bool plain_io;       /* no rings and no io_uring */
    const struct routing_protocol *const *protocols;
    size_t protocol_count;
};

/* A port as it was last announced and reported. */
struct port_record {
    uint32_t id, mtu;
    bool up;
    uint64_t identity; /* a hash of what its neighbors know it by */
};

struct daemon {
    struct ev_loop *loop;
    const char *config_path;
    struct state *state;
    struct router *router;
    struct control *control;
    struct control_host host;
    const struct routing_protocol *const *protocols;
    size_t protocol_count;
    void **drivers; /* by protocol */

    struct device_context device_context;
    struct device_set devices;
    struct port_record *port_records; /* as the router's ports */

    struct worker *workers[WORKERS_MAX];
    size_t worker_count; /* that have been started */
    size_t readers;      /* that share the queues */
    struct wakeup wakeup;

    struct forwarder *forwarder;
    struct reports reports;
    nanos last_upkeep, next_upkeep;
    ev_timer upkeep_timer, reclaim_timer, index_timer, device_timer, watchdog_timer;
    ev_prepare publishing;
    size_t macs_removed; /* since free memory was last given back */
    ev_signal signals[3];
};

/* Takes the description over, and runs until a signal ends it. False if it could not start. */
bool daemon_run(struct description *description, const struct daemon_options *options);

/* worker_pool.c: the workers together. */
bool worker_pool_grow(struct daemon *daemon, size_t count, struct problem *problem);
/* Gives the present router and queues to this many workers, and then closes the dead queues. */
void worker_pool_assign(struct daemon *daemon, size_t readers);
/* Stops the workers that read nothing. */
void worker_pool_shrink(struct daemon *daemon);

/* sender.c. Between the two calls, queue packets on the forwarder. `context` is the daemon. */
struct forwarder *sender_begin(void *context);
void sender_finish(void *context);

/* upkeep_timer.c: has upkeep_run() called at once, and then whenever it asks. */
void upkeep_timer_init(struct daemon *daemon);
void upkeep_timer_start(struct daemon *daemon);

/* index_timer.c: starts it if an index lags behind its table. */
void index_timer_start(struct daemon *daemon);

/* reclaim.c: waits for the workers, and frees what has been retired. */
void reclaim_init(struct daemon *daemon);
void reclaim_now(struct daemon *daemon);
void reclaim_soon(struct daemon *daemon);

/* links.c: ports follow their devices. */
void links_init(struct daemon *daemon, bool plain_io);
/* For a new router, before workers see it. */
void links_adopt_router(struct daemon *daemon, const struct router *previous);
/* Refreshes stale devices, and announces and reports each port that has changed. */
void links_update(struct daemon *daemon);
/* The same, when any device may be stale. */
void links_update_all(struct daemon *daemon);
void links_status(void *context, const struct device_desc *desc, struct device_status *status);
void links_collect_overruns(void *context);

/* reload.c. `errors` may be NULL, since they are logged as well. */
bool reload_config(void *context, FILE *errors);
bool reload_restore(void *context, struct description *description);
/* Builds the router, which takes the description over, and puts it and the devices in the old ones' place. */
void reload_commit(struct daemon *daemon, struct description *description, struct device_set *devices);
