/* Starts and stops workers, and shares the devices' queues among them. */
#include "srv6d/os/daemon/daemon.h"

bool worker_pool_grow(struct daemon *daemon, size_t count, struct problem *problem)
{
    for (; daemon->worker_count < count; daemon->worker_count++) {
        size_t number = daemon->worker_count;
        daemon->workers[number] =
            worker_start(number, &daemon->wakeup, daemon->device_context.has_uring, problem);
        if (!daemon->workers[number])
            return false;
    }
    return true;
}

static void assign_each(struct daemon *daemon, size_t count, size_t readers)
{
    for (size_t i = 0; i < count; i++)
        worker_assign(daemon->workers[i],
                      assignment_new(daemon->node->router, daemon->devices.devices, i, readers));
}

/* Rings are exchanged under load, when the control loop has better things to do than wait for the kernel. */
static void close_dead_queues(queue_list *dead)
{
    queue_list exchanged = {0};
    size_t kept = 0;
    VECTOR_EACH(queue, dead) {
        if ((*queue)->retiring)
            VECTOR_PUSH(&exchanged, *queue);
        else
            dead->items[kept++] = *queue;
    }
    dead->count = kept;
    queue_close_later(&exchanged);
    queue_close_all(dead);
}

void worker_pool_assign(struct daemon *daemon, size_t readers)
{
    /* Queues are about to change hands, and none may have two readers meanwhile. */
    if (readers != daemon->readers)
        assign_each(daemon, daemon->readers, 0);
    assign_each(daemon, readers, readers);
    daemon->readers = readers;
    close_dead_queues(&daemon->device_context.dead_queues);
}

void worker_pool_shrink(struct daemon *daemon)
{
    while (daemon->worker_count > daemon->readers)
        worker_stop(daemon->workers[--daemon->worker_count]);
}
