/* A worker's batch of received packets, and buffers for the queues that have none of their own. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/os/port/queue.h"
#include "srv6d/os/port/vnet.h"

enum {
    /* BIG TCP makes giants: super-packets longer than IP can say, up to this many octets. */
    INTAKE_GIANT_MAX = 512 << 10,
    INTAKE_PIECES_MAX = 2 * INTAKE_GIANT_MAX / IP_LENGTH_MAX + 1,
    /* A udp port may get this many datagrams in one buffer. No giant has as many pieces. */
    INTAKE_RUN_MAX = 128,
    /* One more than any packet, so that a read which fills the buffer shows that it was cut short. */
    INTAKE_BUFFER_SIZE = INTAKE_GIANT_MAX + 1,
    /* A batch of super-packets ends near this many octets, so that it stays in the cache. */
    INTAKE_OCTETS_MAX = 256 << 10,
};

struct intake {
    struct forwarder *forwarder;
    struct port *port;   /* what is dropped here counts against it */
    struct uring *uring; /* or NULL */
    uint8_t *buffers;
    size_t count, stored; /* of `packets` and of `storage` */
    bool has_giant;
    struct packet *packets[BATCH_MAX * INTAKE_RUN_MAX]; /* more than BATCH_MAX once buffers are split */
    struct packet storage[BATCH_MAX];
};

/* For a frame that another core has written: the lines that may hold its headers. */
static inline void intake_prefetch(const uint8_t *data, size_t length)
{
    for (size_t at = 0; at < length && at < 3 * 64; at += 64)
        __builtin_prefetch(data + at, 1);
}

/* The intake is all zero. */
void intake_init(struct intake *intake, struct forwarder *forwarder, struct uring *uring);
void intake_free(struct intake *intake);

/* INTAKE_BUFFER_SIZE octets, after the headroom and room for a VLAN tag. */
uint8_t *intake_buffer(const struct intake *intake, size_t index);

/* Takes a packet that has such room before it, and in that its virtio header. NULL if it was dropped. */
struct packet *intake_add(struct intake *intake, const struct queue *queue, uint8_t *data, size_t length);
/* Takes a copy of a packet that has no room before it, and no virtio header. */
void intake_add_copy(struct intake *intake, const uint8_t *data, size_t length);
void intake_drop(struct intake *intake, const struct queue *queue, uint8_t *data, size_t length,
                 enum reason reason);

/* Once the batch is in: replaces each giant by ordinary super-packets, so that nothing later meets one. */
void intake_split_giants(struct intake *intake, const struct queue *queue);

/* Puts back the tag that the kernel took off a frame. */
void intake_restore_tag(struct packet *packet, uint16_t type, uint16_t control);

/* How many packets to ask for next, after `asked` brought `count` packets with this many octets. */
size_t intake_next_depth(size_t asked, size_t count, size_t octets);
