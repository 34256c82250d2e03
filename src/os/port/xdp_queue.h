/* An AF_XDP socket on one queue of a network card. */
#pragma once

#include "srv6d/os/port/queue.h"

enum {
    XDP_FRAME_SIZE = 4096,
    XDP_MTU_MAX = XDP_FRAME_SIZE - PACKET_HEADROOM - sizeof(struct ethernet) - sizeof(struct vlan_tag),
};

/* The library is loaded. NULL with errno set. Several workers may send by the queue. */
struct queue *xdp_queue_new(const char *interface, unsigned number);

/* Frames that the kernel has dropped for it since the last call. */
uint64_t xdp_queue_take_overruns(struct queue *queue);
