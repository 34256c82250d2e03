/* The running router: the control loop in the main thread, the workers, and the devices between them. */
#pragma once

#include "srv6d/srv6d/device_set.h"
#include "srv6d/srv6d/worker.h"

struct daemon_options {
    const char *config_path, *socket_path;
    bool plain_io; /* no rings and no io_uring */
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
    struct router *router;
    struct control *control;
    struct control_host host;

    struct device_context device_context;
    struct device_set devices;
    struct port_record *port_records; /* as the router's ports */

    struct worker *workers[WORKERS_MAX];
    size_t worker_count; /* that have been started */
    size_t readers;      /* that share the queues */
    struct summons summons;

    struct forwarder *forwarder;
    struct reports reports;
    nanos last_upkeep, next_upkeep;
    ev_timer upkeep_timer, retire_timer, device_timer, watchdog_timer;
    ev_signal signals[3];
};

/* Takes the description over, and runs until a signal ends it. False if it could not start. */
bool daemon_run(struct description *description, const struct daemon_options *options);

/* crew.c: the workers together. */
bool crew_hire(struct daemon *daemon, size_t count, struct problem *problem);
/* Gives the present router and queues to this many workers, and then closes the dead queues. */
void crew_assign(struct daemon *daemon, size_t readers);
/* Stops the workers that read nothing. */
void crew_dismiss(struct daemon *daemon);

/* chores.c: the control loop's own packets, and what it does after a while. */
void chores_init(struct daemon *daemon);
struct forwarder *chores_begin_sending(void *context);
void chores_finish_sending(void *context);
void chores_schedule_upkeep(struct daemon *daemon);
/* Waits for the workers, and frees what has been retired. */
void chores_free_retired(struct daemon *daemon);

/* links.c: ports follow their devices. */
void links_init(struct daemon *daemon, bool plain_io);
/* For a new router, before workers see it. */
void links_adopt_router(struct daemon *daemon, const struct router *previous);
/* Refreshes stale devices, and announces and reports each port that has changed. */
void links_update(struct daemon *daemon);
void links_status(void *context, const struct device_desc *desc, struct device_status *status);
void links_collect_overruns(void *context);

/* reload.c. `errors` may be NULL, since they are logged as well. */
bool reload_config(void *context, FILE *errors);
/* Builds the router, which takes the description over, and puts it and the devices in the old ones' place. */
void reload_commit(struct daemon *daemon, struct description *description, struct device_set *devices);
