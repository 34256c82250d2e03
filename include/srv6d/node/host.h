/*
 * All that a node needs from the world. The daemon is one host, with a kernel and threads; the simulator is
 * another. Each call gets the host's `context`. None of them runs the node: the host does that afterwards.
 */
#pragma once

#include <stdio.h>
#include <sys/types.h>

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/lib/problem.h"
#include "srv6d/packet/tcp_segment.h"

struct bpf_machine;
struct request;
struct tcp_stack;

enum log_level {
    LEVEL_ERROR,
    LEVEL_INFO,
    LEVEL_DETAIL
};

/* The device under one or more ports. The texts last until the host next runs. */
struct link_status {
    bool is_present, is_set_up, has_carrier;
    unsigned mtu;
    int identity;         /* differs once the device has been replaced by another */
    const char *name;     /* what the kernel calls it now */
    const char *io;       /* how packets get in and out, such as "rings" or "io_uring" */
    const char *why_down; /* or NULL, if the flags say it all */
};

enum {
    STREAM_READ = 1,
    STREAM_WRITE = 2
};

/* A TCP connection, which never blocks. A host embeds this in its own. */
struct stream {
    const struct stream_ops *ops;
    /* The node's: called for as long as a watched event holds. */
    void (*ready)(void *owner, unsigned events);
    void *owner;
};

struct stream_ops {
    /* As recv() and send(), but a failure is a negative errno. */
    ssize_t (*read)(struct stream *stream, void *buffer, size_t size);
    ssize_t (*write)(struct stream *stream, struct bytes bytes);
    /* Replaces the set of events. One that is being opened becomes writable when it is up or has failed. */
    void (*watch)(struct stream *stream, unsigned events);
    /* Why it could not be opened, as an errno; or zero. */
    int (*error)(struct stream *stream);
    /* Sends a FIN after what has been written. With `input_too`, reading ends as well. */
    void (*shut)(struct stream *stream, bool input_too);
    /* Frees it. With `resets`, what is unsent is discarded. */
    void (*close)(struct stream *stream, bool resets);
};

static inline void stream_watch(struct stream *stream, unsigned events,
                                void (*ready)(void *owner, unsigned events), void *owner)
{
    stream->ready = ready;
    stream->owner = owner;
    stream->ops->watch(stream, events);
}

/* A connection's two ends as the host's TCP knows them. It never sees the real addresses. */
struct stream_ends {
    unsigned peer; /* a number that the node gives each connection: see proto/tcp/tcp.h */
    uint16_t peer_port;
    uint16_t own_port; /* zero for the port that the host listens on */
};

/* The host has the TCP state machine, and the node carries its segments. */
struct tcp_host {
    /* From now on the host calls tcp_output(), tcp_accept() and tcp_host_failed() on this stack. */
    bool (*start)(void *context, struct tcp_stack *stack, struct problem *problem);
    /* Hands over the segments that are ready, before the stack's last flows go. */
    void (*flush)(void *context);
    void (*stop)(void *context);
    /* Fills `own_port` in. NULL with a problem. */
    struct stream *(*connect)(void *context, struct stream_ends *ends, struct problem *problem);
    /* A segment from the peer. `is_signed` is as `leaves_room` in a tcp_form. False if there is no room for
     * it. */
    bool (*input)(void *context, const struct stream_ends *ends, const struct tcp_segment *segment,
                  bool is_signed, uint16_t segment_size);
};

struct node_host {
    void *context;
    const char *config_path;
    int pid;

    nanos (*now)(void *context);
    /* What to add to that for the time since 1970. Any thread may ask. */
    nanos (*epoch)(void *context);
    uint64_t (*random)(void *context);
    /* The text is as the node has it, and not yet safe for a terminal. */
    void (*log)(void *context, enum log_level level, const char *text);
    uint64_t (*log_lines_lost)(void *context); /* may be NULL */
    /* What is wrong with the file that keeps automatic SIDs over a restart, or NULL. May be NULL. */
    const char *(*state_trouble)(void *context);
    /* Whether the router was drained when it last ran. The second keeps that for the next start, and is false
     * with a problem if it cannot. */
    bool (*was_drained)(void *context);
    bool (*keep_drained)(void *context, bool is_drained, struct problem *problem);

    /* Gets the reports of the node's own forwarder, which the host brings to node_report() later, as any
     * other's. */
    struct observer observer;
    /* Sends the output of the node's own forwarder, and heeds its `needs_aging`. */
    void (*send)(void *context, struct forwarder *forwarder);
    struct link_status (*link)(void *context, const struct device_config *device);
    /* Brings DROP_RECEIVE_OVERRUN up to date, before counters are read or cleared. May be NULL. */
    void (*collect_counters)(void *context);
    /* These two come from any thread. They ask for node_run() and for node_run_data_plane(), soon. */
    void (*wake)(void *context);
    void (*wake_data_plane)(void *context);
    struct tcp_host tcp;
    void *tcp_context; /* which those calls get instead */

    /* A reload: `reload_begins`, `read_config` and `prepare`; then `abort`, or `commit` and `switch_router`;
     * `reload_ends`. A host that needs nothing opened leaves those four NULL: the first, the last, `prepare`
     * and `abort`. */
    void (*reload_begins)(void *context);
    struct config *(*read_config)(void *context, FILE *errors);
    /* Opens what this config needs, beside what runs. */
    bool (*prepare)(void *context, const struct config *config, struct problem *problem);
    void (*abort)(void *context);
    /* From now on `link` speaks of this config's devices. The host may add to its warnings. */
    void (*commit)(void *context, struct config *config);
    /* Forwards by node->router. On return nothing reads the one before, and no old device is left. */
    void (*switch_router)(void *context);
    void (*reload_ends)(void *context);

    /* One datagram for the `collector` of [flows]. NULL in a host that has no stack of its own. */
    bool (*send_to_collector)(void *context, struct bytes message, struct problem *problem);

    /* For `capture` with a filter. NULL with a problem. */
    const struct bpf_machine *(*load_bpf)(struct problem *problem);
    /* `show config file` */
    void (*serve_config_file)(const struct request *request);
};
