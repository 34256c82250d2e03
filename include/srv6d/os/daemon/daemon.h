/*
 * The daemon: a node's host on Linux. The main thread is the control loop, on libev, and runs the node.
 * Worker threads forward packets, each from its own queues of the devices. The control loop gives a worker
 * its router and queues as an assignment, and the worker reports back through bounded mailboxes, so
 * forwarding never waits for the control loop. liburcu says when replaced memory may be freed. The kernel's
 * TCP, the state file and privileges are also kept here.
 */
#pragma once

#include "srv6d/os/control/control.h"
#include "srv6d/os/daemon/collector.h"
#include "srv6d/os/daemon/device_set.h"
#include "srv6d/os/daemon/kernel_tcp.h"
#include "srv6d/os/daemon/metrics_listener.h"
#include "srv6d/os/daemon/state.h"
#include "srv6d/os/daemon/worker.h"

struct daemon_options {
    const char *config_path, *socket_path;
    struct state *state; /* the one that the first config was read with */
    bool plain_io;       /* no rings and no io_uring */
};

struct daemon {
    struct ev_loop *loop;
    const char *config_path;
    struct state *state;
    struct node *node;
    struct control *control;
    struct kernel_tcp tcp;
    struct metrics_listener metrics;
    struct collector collector;

    struct device_context device_context;
    struct device_set devices;
    struct device_set other_devices; /* during a reload: first the next set, and after the commit the last */

    struct worker *workers[WORKERS_MAX];
    size_t worker_count; /* that have been started */
    size_t readers;      /* that share the queues */
    struct wakeup wakeup;

    struct reports reports; /* of the node's own forwarder */
    struct worker_timer data_plane_timer;

    ev_timer node_timer, reclaim_timer, device_timer, watchdog_timer;
    ev_prepare node_turn;
    size_t macs_removed; /* since free memory was last given back */
    ev_signal signals[3];
};

/* Takes the config over, and runs until a signal ends it. False if it could not start. */
bool daemon_run(struct config *config, const struct daemon_options *options);

/* worker_pool.c: the workers together. */
bool worker_pool_grow(struct daemon *daemon, size_t count, struct problem *problem);
/* Gives the present router and queues to this many workers, and then closes the dead queues. */
void worker_pool_assign(struct daemon *daemon, size_t readers);
/* Stops the workers that read nothing. */
void worker_pool_shrink(struct daemon *daemon);

/* host.c */
struct node_host daemon_host(struct daemon *daemon);

/* config_file.c */
void serve_config_file(const struct request *request);

/* reclaim.c: waits for the workers, and frees what has been retired. */
void reclaim_init(struct daemon *daemon);
void reclaim_now(struct daemon *daemon);
void reclaim_soon(struct daemon *daemon);

/* link_events.c: devices follow the kernel. */
void links_init(struct daemon *daemon, bool plain_io);
/* Refreshes the devices that are stale. */
void links_refresh(struct daemon *daemon);
/* For when any device may be stale. It tells the node too. */
void links_refresh_all(struct daemon *daemon);
struct link_status links_status(void *context, const struct device_config *config);
void links_collect_overruns(void *context);

/* reload.c: the host's steps of a reload, as in struct node_host. */
struct config *reload_read_config(void *context, FILE *errors);
bool reload_prepare(void *context, const struct config *config, struct problem *problem);
void reload_abort(void *context);
void reload_commit(void *context, struct config *config);
void reload_switch_router(void *context);
