/* One queue of a tun or tap device. */
#pragma once

#include "srv6d/os/port/queue.h"

struct tun_queue {
    struct queue queue;
    int write_fd; /* the queue's own, or one that the device's queues share */
    bool batched; /* through io_uring */
    size_t depth; /* reads in the next batch */
};

/* Takes over a descriptor that is attached to its device. */
struct queue *tun_queue_new(int fd, bool framed, bool batched);
