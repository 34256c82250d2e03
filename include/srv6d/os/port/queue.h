/* A device's queue, for receiving and sending. One worker reads a queue, a batch at a time. */
#pragma once

#include <sys/socket.h>
#include <sys/uio.h>

#include "srv6d/lib/time.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/packet.h"

struct intake;
struct uring;

enum {
    UDP_RUN_MAX = 64 /* datagrams in a super-packet, as every kernel takes it */
};

/* What one write hands to the kernel. */
struct message {
    struct packet *const *packets; /* several if they were coalesced */
    size_t packet_count;
    /* With no parts, the queue cuts segment number `segment` of the packet straight into a slot of its own.
     */
    struct iovec *parts;
    size_t part_count, segment;
    size_t length; /* of all parts */
    bool failed;
    bool misdescribed; /* it failed for a buffer that the peer gave */
};

struct queue {
    const struct queue_ops *ops;
    int fd;
    bool framed;         /* it carries Ethernet, and not bare IP */
    bool has_vnet;       /* a virtio header precedes each packet */
    bool offload;        /* super-packets and pending checksums are allowed; a reload may change it */
    bool takes_udp_runs; /* super-packets of UDP too */
    bool broken;         /* its reader has found that the device is gone */
    bool wants_refresh;  /* set by `receive`, for the reader to pass on to the control loop */
    bool wants_visits;   /* set by `receive`: it has work that no event will announce */
    bool needs_resume;   /* set by `send` and `resume`, in any thread: the kernel has left frames with us */
    bool retiring;    /* another takes over at the next assignment, and this one is to be read to its end */
    bool is_kept;     /* a mark for its reader, between two assignments */
    size_t slot_size; /* the longest message that `send` takes with no parts */
    /* For telling why a frame was refused. */
    int veth; /* the interface's index, if it is one */
    unsigned peer_mtu;
    nanos peer_mtu_expires;
};

struct queue_ops {
    /* Adds up to BATCH_MAX packets to the intake. True if more are likely to wait. */
    bool (*receive)(struct queue *queue, struct intake *intake);
    /* The batch is over, so the kernel may have its memory back. May be NULL. */
    void (*release)(struct queue *queue);
    /* Sends up to BATCH_MAX messages in order, and marks those that failed. `uring` may be NULL. */
    void (*send)(struct queue *queue, struct uring *uring, struct message *messages, size_t count);
    /* Offers the kernel those frames again. Returns how many it has refused since their `send`. May be NULL.
     */
    size_t (*resume)(struct queue *queue);
    /* The reader starts or stops to visit the queue unasked, and needs no signal meanwhile. May be NULL. */
    void (*set_polled)(struct queue *queue, bool polled);
    /* Any thread may call it, once no worker has the queue. */
    void (*close)(struct queue *queue);
};

typedef VECTOR(struct queue *) queue_list;

/* Empties the list. */
void queue_close_all(queue_list *queues);
/* The same in the background, for queues that hold no name or address that another device may need. */
void queue_close_later(queue_list *queues);

/* For queues over sockets. `to` may be NULL. */
void queue_send_datagrams(int fd, const struct sockaddr *to, socklen_t to_length, struct message *messages,
                          size_t count);
/* As much room for bursts as the kernel grants. */
void queue_widen_socket(int fd);
/* A socket that holds an error stays readable until someone asks for it. */
void queue_clear_error(int fd);
/* Closes the descriptor and frees the queue. */
void queue_close(struct queue *queue);
