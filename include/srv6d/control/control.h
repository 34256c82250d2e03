/* The control socket, as the daemon sees it. All of it runs on the control loop. */
#pragma once

#include <ev.h>
#include <stdio.h>

#include "srv6d/base/problem.h"
#include "srv6d/command/socket.h"
#include "srv6d/forward/forwarder.h"

struct device_status {
    const char *state; /* "up", "no-carrier" or "absent" */
    const char *io;    /* how packets get in and out, such as "rings" or "io_uring" */
    char name[64];     /* what the kernel calls it now */
};

struct isis;
struct request;
typedef void handler(const struct request *request);

/* What commands need from the daemon. */
struct control_host {
    struct ev_loop *loop;
    void *context;
    const char *config_path;
    handler *const *handlers;        /* by command */
    struct isis *const *isis;        /* leads to NULL while IS-IS does not run; only a reload changes that */
    struct bgp_speaker *bgp;         /* NULL while the config has no [bgp] */
    const struct verifier *verifier; /* NULL until a VRF has `verify` */
    /* A reload replaces the router, so nothing keeps a pointer into it from one callback to the next. */
    struct router *(*router)(void *context);
    /* The control loop's forwarder, begun; and the call that runs the pipeline and sends its output. */
    struct forwarder *(*begin_sending)(void *context);
    void (*finish_sending)(void *context);
    /* After a change or a `clear`: looks at ports that went up or down, runs upkeep, frees what was retired.
     */
    void (*changed)(void *context);
    /* False after writing why to `errors`; the old router then runs on. */
    bool (*reload)(void *context, FILE *errors);
    /* The same with a description, which it takes over, in place of the file. */
    bool (*restore)(void *context, struct description *description);
    void (*device_status)(void *context, const struct device_desc *device, struct device_status *status);
    /* Brings DROP_RECEIVE_OVERRUN up to date, before counters are read or cleared. */
    void (*collect_counters)(void *context);
};

struct control;

/* Takes the path, over a stale socket but not a live one. Nothing can connect yet. `group` may be NULL. */
struct control *control_open(const char *path, const char *group, const struct control_host *host,
                             struct problem *problem);
bool control_listen(struct control *control, struct problem *problem);
/* For a reload that changes `socket-group`. */
bool control_set_group(struct control *control, const char *group, struct problem *problem);
void control_close(struct control *control);

/* Each report of each forwarder, never from inside a call to the host; and how many found no room. */
void control_report(struct control *control, const struct report *report, struct bytes packet);
void control_reports_lost(struct control *control, uint64_t count);

/* After a port's state or MTU has changed. */
void control_port_changed(struct control *control, const struct port *port);
/* After each reload. `errors` is NULL if it worked; the new router's ports then have no watchers yet. */
void control_reloaded(struct control *control, const char *errors);
