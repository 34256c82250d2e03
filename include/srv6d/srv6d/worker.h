/* A thread that forwards packets. These calls are the control loop's. */
#pragma once

#include "srv6d/srv6d/assignment.h"
#include "srv6d/srv6d/wakeup.h"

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

struct reports *worker_reports(struct worker *worker);
