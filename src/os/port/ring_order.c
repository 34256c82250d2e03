/* Rings that a thread makes for the control loop, since the kernel takes tens of milliseconds over each. */
#include "ring_order.h"

#include "packet_socket.h"
#include "srv6d/os/process/thread.h"

void ring_order_release(struct ring_order *order)
{
    if (!order || !__atomic_exchange_n(&order->has_one_owner, true, __ATOMIC_ACQ_REL))
        return;
    queue_close_later(&order->rings);
    free(order);
}

static void *make_rings(void *argument)
{
    struct ring_order *order = argument;
    for (size_t i = 0; i < order->count; i++) {
        int fd = packet_socket_open();
        struct queue *ring =
            fd < 0 ? NULL : ring_queue_new(fd, order->link_index, order->large, &order->last_arrivals[i]);
        if (!ring)
            break;
        VECTOR_PUSH(&order->rings, ring);
    }
    ring_order_release(order);
    return NULL;
}

struct ring_order *ring_order_place(int link_index, size_t count, bool large, uint64_t *last_arrivals)
{
    struct ring_order *order = NEW(struct ring_order);
    *order = (struct ring_order){link_index, count, large, .last_arrivals = last_arrivals};
    if (thread_start_detached("srv6d-rings", make_rings, order) == 0)
        return order;
    free(order);
    return NULL;
}
