/* A thread that forwards packets. These calls are the control loop's. */
#pragma once

#include "srv6d/srv6d/duty.h"
#include "srv6d/srv6d/reports.h"

/* How workers get the control loop's attention. Each sets its reason, if that has a flag, and then wakes it.
 */
struct summons {
    struct ev_loop *loop;
    ev_async wake;
    bool needs_upkeep, device_broken;
};

struct worker;

/* It does nothing until it has a duty. */
struct worker *worker_start(size_t number, struct summons *summons, bool use_uring, struct problem *problem);
void worker_stop(struct worker *worker);

/* Takes the duty over. On return, the worker has let go of the one before and all that it pointed at. */
void worker_assign(struct worker *worker, struct duty *duty);
/* Returns once the worker has sent what was posted to it. */
void worker_sync(struct worker *worker);

/* Has the worker send copies of these packets. Their ports are those of its duty's router. */
void worker_post(struct worker *worker, struct packet_list *packets);

struct reports *worker_reports(struct worker *worker);
