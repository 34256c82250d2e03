/* What one worker is to do: the router to forward by, the queues to read, and a queue to send by for each
 * device. */
#pragma once

#include "srv6d/os/daemon/moderation.h"
#include "srv6d/os/port/device.h"
#include "srv6d/os/port/outbox.h"

struct inlet {
    ev_io watcher;
    struct queue *queue;
    size_t device;
    struct load load;
};

struct outlet {
    struct queue *queue; /* NULL while the device is absent */
    struct packet_list waiting;
    struct outlet *next; /* that has packets waiting */
    bool is_stalled;
    struct outlet *next_stalled;
};

struct assignment {
    const struct router *router;
    VECTOR(struct inlet) inlets;
    struct outlet *stalled;  /* those whose queues need to be resumed */
    struct outlet outlets[]; /* by device */
};

/* `devices` follows the router's config. With no `workers`, the assignment reads nothing. */
struct assignment *assignment_new(const struct router *router, struct device *const *devices, size_t worker,
                                  size_t workers);
void assignment_free(struct assignment *assignment);

/* Sends each packet to its `meta.out_port`, all those of one device together. */
void assignment_send(struct assignment *assignment, struct outbox *outbox, struct packet_list *packets);

/* Takes over the stalls of the assignment before, once the worker has stopped sending by that. */
void assignment_find_stalls(struct assignment *assignment);
/* Gives the stalled outlets another try. Returns how many frames their devices have refused. */
size_t assignment_resume(struct assignment *assignment);
