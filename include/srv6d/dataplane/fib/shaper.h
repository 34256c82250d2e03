/*
 * A port's `rate-out`: the queues in which packets wait, and the clock that lets them go. First go the
 * router's own protocols, then EF and network control. The other packets are hashed into queues by flow,
 * which take turns, and a flow that has just started goes before those that have been busy. CoDel (RFC 8289)
 * keeps each queue short.
 *
 * Any thread adds packets, under the lock. One thread takes them out, so they stay in order.
 */
#pragma once

#include <pthread.h>
#include <urcu/list.h>

#include "srv6d/config/model.h"
#include "srv6d/dataplane/fib/reason.h"
#include "srv6d/packet/packet.h"

/* The queues by number. Those of the flows come last. */
enum {
    QUEUE_OWN,
    QUEUE_PRIORITY,
    QUEUE_FIRST_FLOW,
    FLOW_QUEUES = 128
};

/* A copy that points into no router. Its `packet.next` links a queue, and free() takes it. */
struct queued_packet {
    struct packet packet;
    nanos since;
    uint32_t octets; /* that it costs of the rate */
    uint8_t bytes[];
};

struct shaper_queue {
    struct packet_list packets;
    size_t held;     /* memory, in octets */
    int64_t deficit; /* octets that it may still send in its turn */
    struct cds_list_head turn;
    /* RFC 8289 5.2 */
    nanos first_above_time, drop_next;
    uint32_t count, last_count;
    bool dropping;
};

struct shaper {
    size_t references;
    pthread_mutex_t lock;
    uint64_t seed;
    double nanos_per_octet;
    nanos burst;
    size_t limit, held; /* of memory, in octets */
    size_t run;         /* the most octets that go out as one super-packet */
    nanos next_at;      /* when the rate allows the next packet */
    /* From the first packet that waits until the turn after the last has been taken, when that one is sent.
     */
    bool is_busy;
    struct cds_list_head new_flows, old_flows;
    struct shaper_queue *longest; /* or one that was so not long ago */
    struct shaper_queue queues[QUEUE_FIRST_FLOW + FLOW_QUEUES];
};

/* NULL without `rate-out`. Else `before`, with its packets, or a new one if that is NULL. */
struct shaper *shaper_inherit(struct shaper *before, const struct port_service_config *config, uint64_t seed);
/* Says how many packets were lost with it. */
size_t shaper_release(struct shaper *shaper);

/* The rest need the lock. What they drop, they add to `dropped`, with its meta.reason. */

/* May a packet for this queue go at once? If so, it has been paid for. */
bool shaper_admits(struct shaper *shaper, unsigned queue, nanos now, size_t octets);
/* Makes room for a packet of this length, at the cost of the longest queue. False if that is its own. */
bool shaper_make_room(struct shaper *shaper, unsigned queue, size_t length, struct packet_list *dropped);
void shaper_add(struct shaper *shaper, unsigned number, struct queued_packet *packet);
/* The next packet, if there is one and the rate allows it. */
struct queued_packet *shaper_take(struct shaper *shaper, nanos now, struct packet_list *dropped);
