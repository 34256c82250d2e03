/* A thread that forwards packets. These calls are the control loop's. */
#pragma once

#include "srv6d/os/daemon/assignment.h"
#include "srv6d/os/daemon/wakeup.h"

struct worker;

/* It does nothing until it has an assignment. */
struct worker *worker_start(size_t number, struct wakeup *wakeup, bool use_uring, struct problem *problem);
void worker_stop(struct worker *worker);

/* Takes the assignment over. On return, the worker has let go of the one before and all that it pointed at.
 */
void worker_assign(struct worker *worker, struct assignment *assignment);
/* Returns once the worker has sent what was posted to it. */
void worker_sync(struct worker *worker);

/* Has the worker send copies of these packets. Their ports are those of its assignment's router. */
void worker_post(struct worker *worker, struct packet_list *packets);

/* Work that must not wait for the control loop. `run` queues packets, and returns its next time or NEVER. */
struct worker_timer {
    nanos (*run)(void *context, struct forwarder *forwarder);
    void *context;
};

/* Any thread may call this. The worker runs the timer soon and from then on, so it must outlast the worker.
 */
void worker_run_timer(struct worker *worker, const struct worker_timer *timer);

struct reports *worker_reports(struct worker *worker);
