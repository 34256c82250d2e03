/* Rings that a thread makes for the control loop, since the kernel takes tens of milliseconds over each. */
#pragma once

#include "srv6d/os/port/queue.h"

struct ring_order {
    int link_index;
    size_t count;
    bool large;
    uint64_t *last_arrivals; /* by ring; the thread only hands these on */
    queue_list rings;        /* fewer than `count` after a failure. They do not listen yet */
    bool has_one_owner;      /* the thread and the caller share it, and the second to let go frees it */
};

/* NULL if no thread can be had now. */
struct ring_order *ring_order_place(int link_index, size_t count, bool large, uint64_t *last_arrivals);

static inline bool ring_order_is_ready(const struct ring_order *order)
{
    return SHARED_GET(order->has_one_owner);
}

/* Ready or not. The rings that are still in it are closed. Takes NULL too. */
void ring_order_release(struct ring_order *order);
