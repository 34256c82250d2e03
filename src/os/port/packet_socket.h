/* Queues over AF_PACKET sockets: with a ring each way, or with plain calls. */
#pragma once

#include <linux/if_packet.h>

#include "srv6d/os/port/intake.h"

/* A socket with the virtio header, which receives nothing until it is bound. Negative with errno set. */
int packet_socket_open(void);
bool packet_socket_bind(int fd, int link_index, bool receive);
/* The index of its interface. Negative once that has left the namespace, even if it has come back since. */
int packet_socket_link(int fd);
bool packet_socket_set(int fd, int option, int value);

/* Each takes over a socket that is not bound yet. If rings are refused, the result is NULL, errno is set and
 * it is closed.
 */
struct queue *packet_queue_new(int fd);
struct queue *ring_queue_new(int fd, int link_index, bool large, uint64_t *last_arrival);

/* Have enough frames waited at once, since the last call, to crowd a small ring? */
bool ring_queue_take_crowding(struct queue *queue);
/*
 * A ring stores the time of arrival of the last frame that it gave in `last_arrival`. One that takes over
 * from another has got the same frames for a moment. It skips those up to that time, and up to `joined`, when
 * all the new sockets had found their places.
 */
void ring_queue_take_over(struct queue *queue, uint64_t joined);

/* The tag that the kernel has moved out of a frame and into its status, if there is one. */
static inline void packet_socket_restore_tag(struct packet *packet, uint32_t status, uint16_t type,
                                             uint16_t control)
{
    if (packet && status & TP_STATUS_VLAN_VALID)
        intake_restore_tag(packet, status & TP_STATUS_VLAN_TPID_VALID ? type : ETHER_VLAN, control);
}
