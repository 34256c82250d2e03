/*
 * The streams of probes of one run of `why`: packets like the customer's, and pings to the routers on the
 * way. As with queries.h, the reasoning asks for a stream each time it is run, and one that is new starts.
 */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/prober.h"
#include "srv6d/oam/probe/customer_probe.h"

enum {
    STREAM_FLOWS = 128,
    /* A flow is dead, and not unlucky or rate-limited, once its control has come back so often. */
    STREAM_CONTROLS = 6
};

enum stream_mode {
    UNTIL_ONE_ANSWERS, /* it waits out address resolution */
    UNTIL_ALL_ANSWER,  /* each flow is tried again, followed by its control: a small echo of DSCP 0 */
    COUNTED,
    COUNTED_SLOWLY
};

/* It is compared octet by octet, so start from stream_plan_new(). */
struct stream_plan {
    enum stream_mode mode;
    struct customer_packet packet; /* for `router` and `sid_aim` only its size counts, and UDP */
    struct ip_addr router;         /* it is pinged from this node's address */
    const struct aim *sid_aim;     /* or a SID is pinged, from `packet.source` */
    bool ends_in_an_error;         /* its hop limit is to run out, or its UDP port may be closed */
    uint8_t round;                 /* tells streams apart that are alike */
    uint8_t flows[STREAM_FLOWS / 8];
};

struct stream_flow {
    uint16_t sent, answered, controls;
};

struct probe_stream {
    struct stream_plan plan;
    unsigned wanted, sent, answered, errors, cursor;
    struct stream_flow flows[STREAM_FLOWS];
    struct reply answer, error; /* the latest of each */
    unsigned told_mtu;          /* the least that a Packet Too Big or a fragment has shown, or zero */
    unsigned fragment_size;     /* of the latest answer that a PE has caught in fragments, or zero */
    struct ip_addr told_by;
    nanos started, last_sent, next_send;
    bool is_wanted;
};

struct shot {
    struct probe_stream *stream;
    uint8_t flow;
    bool is_control, is_answered;
};

struct streams {
    struct node *node;
    const char *vrf;  /* for routed probes; NULL is the default one */
    uint32_t port_id; /* for bridged ones */
    VECTOR(struct probe_stream *) all;
    VECTOR(struct shot) shots;
    struct prober prober;
    nanos now, next_send, round_trip;
    uint64_t customers_rate; /* in bits a second, where a port has a limit. The probes take half of it */
};

/* With the first so many flows. */
void stream_plan_new(struct stream_plan *plan, enum stream_mode mode, const struct customer_packet *packet,
                     unsigned flows);

static inline bool stream_plan_has_flow(const struct stream_plan *plan, unsigned flow)
{
    return plan->flows[flow / 8] >> flow % 8 & 1;
}

static inline void stream_plan_add_flow(struct stream_plan *plan, unsigned flow)
{
    plan->flows[flow / 8] |= (uint8_t)(1U << flow % 8);
}

/* `count` is for a counted one, and may grow. It lasts as long as the streams. */
const struct probe_stream *streams_run(struct streams *streams, const struct stream_plan *plan,
                                       unsigned count);
/* One whose plan is the same but for its flows, or NULL. */
const struct probe_stream *streams_find(const struct streams *streams, const struct stream_plan *plan);
/* Nothing more will be sent, and no answer is to be expected. */
bool stream_is_over(const struct streams *streams, const struct probe_stream *stream);
/* The flows that were never answered; with `for_sure`, only those whose controls were. */
unsigned stream_silent_flows(const struct probe_stream *stream, bool for_sure);
unsigned stream_first_dead_flow(const struct probe_stream *stream);

/* Before each run of the reasoning: a stream that it no longer asks for stops. */
void streams_unwant(struct streams *streams);
/* Says when to call again, or NEVER. */
nanos streams_send(struct streams *streams, struct turn *turn);
/* False if the reply is to none of them. */
bool streams_take(struct streams *streams, const struct reply *reply, nanos time);
void streams_free(struct streams *streams);
