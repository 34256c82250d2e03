/*
 * The fast path: IP forwarding, SRv6 headend and endpoint behaviors (RFC 8986), and EVPN bridging (RFC 7432).
 * A packet passes through stages, each of which does one thing and returns the next step (step.h), until it
 * is queued for a port or dropped for a named reason. No stage sends an ICMP error or resolves a neighbor
 * itself: it returns a detour, which dataplane/pipeline hands to the slow path.
 *
 * A forwarder is one thread's place to do this: its lists, its buffers and its row of every counter.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/dataplane/forward/report.h"
#include "srv6d/lib/prefix/cache.h"

enum packet_flag {
    FROM_CORE = 1 << 0,       /* came in by a core port, and has not entered a VRF since */
    ORIGINATED = 1 << 1,      /* this node made it */
    HOP_COUNTED = 1 << 2,     /* its hop limit needs no further decrement here */
    LINK_GROUP = 1 << 3,      /* came in a multicast or broadcast frame, or for a group of a tun link */
    DECAPSULATED = 1 << 4,    /* came out of a tunnel here */
    MASK_CHECKED = 1 << 5,    /* shows nothing of the core */
    FRAMED = 1 << 6,          /* starts with an Ethernet header now */
    CARRIES_FRAME = 1 << 7,   /* the pushed headers are around a frame */
    PROBE = 1 << 8,           /* someone waits to hear if it is dropped */
    DECREMENTED = 1 << 9,     /* this node did lower its hop limit, so a quote must raise it again */
    SOURCE_ROUTED = 1 << 10,  /* a SID of this node has already moved it on to its next segment */
    TUNNELED_ERROR = 1 << 11, /* if it cannot go on as it is, its maker has another plan */
    LINK_SOURCE = 1 << 12,    /* its source is link-local */
    DONT_FRAGMENT = 1 << 13,  /* this node made it, and wants to hear if it is too big */
    /* Came out of a tunnel from the core with a hop limit of 255, so the tunnel's head has made it and not
     * forwarded it (RFC 5082). Until it is routed, meta.next_hop has the tunnel's source. */
    FROM_TUNNEL_HEAD = 1 << 14,
    FLOW_GIVEN = 1 << 15, /* a probe, whose meta.flow stands for the hash of its frame */
};

#define PLACEHOLDER_MAC ((struct mac_addr){{0x02, 0, 0, 0, 0, 0}})

/* The hooks must not block: the packet path calls them. Each may be NULL. */
struct observer {
    void (*report)(void *context, const struct report *report, struct bytes packet);
    /* False if there is no room. Some is kept for the packets that are `favored`. */
    bool (*punt)(void *context, const struct report *report, struct bytes packet, bool favored);
    /* A line for `explain`. While it is set, forwarding changes no state. */
    void (*explain)(void *context, const char *stage, const char *text);
    void *context;
    /* While it is set, it picks one of `count` equal paths, and the flow does not: a simulation tries each.
     */
    size_t (*choose)(void *context, size_t count);
};

struct known_neighbor {
    const struct port *port;
    struct ip_addr address;
    struct mac_addr mac;
};

struct known_source {
    const struct port *port; /* whose source check it has passed */
    uint64_t words[2];
    uint8_t family;
};

struct forwarder {
    const struct router *router;
    nanos now;
    unsigned thread;
    struct observer observer;
    struct packet_list pending; /* to be forwarded */
    struct packet_list copies;  /* of the packet in hand, for STEP_SPLIT */
    struct packet_list detours; /* for the slow path: see step.h */
    struct packet_list output;  /* ready for the device of meta.out_port, in order */
    /* Set when a timer was started or memory retired. Whoever clears it has aging_run() called soon. */
    bool needs_aging;
    /* Offline no neighbor can answer, so a next hop that is not known gets PLACEHOLDER_MAC. */
    bool assume_neighbors;
    /* As the batch began, some tunnel's end had a path MTU, or was steered by color. */
    bool heeds_tunnel_ends;
    /* What the batch has found so far. Only the keys are remembered from one batch to the next. */
    struct prefix_query last_lookups[4];
    struct prefix_cache lookups; /* it lasts from batch to batch */
    struct known_neighbor last_neighbor;
    struct known_source last_source;
    struct known_flow *known_flows; /* of ACLs: see filter.c. NULL until one is met */
    uint8_t *arena;
    size_t arena_used;
};

struct forwarder *forwarder_new(unsigned thread, struct observer observer);
void forwarder_free(struct forwarder *forwarder);

/* Starts a batch. The packets of the one before are gone. */
void forwarder_begin(struct forwarder *forwarder, const struct router *router, nanos now);

/* A packet of this length, with headroom and a zeroed meta. NULL, and counted, when no room is left. */
struct packet *forwarder_packet(struct forwarder *forwarder, size_t length);
/* A copy with the same metadata and offload state. */
struct packet *forwarder_clone(struct forwarder *forwarder, const struct packet *packet);

void forwarder_count(struct forwarder *forwarder, enum reason reason, uint64_t amount);
/* Counts the drop under its reason, port and VRF, and shows it to whoever watches. What was
 * never meant for this node is only counted, under an IGNORED reason. */
void forwarder_drop(struct forwarder *forwarder, const struct packet *packet, enum reason reason);
/* Beside a drop that goes by the packet's contents or a rate, where a super-packet counts as its segments. */
void forwarder_count_later_segments(struct forwarder *forwarder, const struct packet *packet,
                                    enum reason reason);
void forwarder_report(struct forwarder *forwarder, struct report *report);
void forwarder_report_with(struct forwarder *forwarder, struct report *report, struct bytes packet);
void forwarder_capture(struct forwarder *forwarder, enum report_kind kind, const struct port *port,
                       const struct packet *packet);

void count_later_gso_segments(uint64_t pair[2], const struct packet *packet);

/* Adds a packet and its octets at `index`. A super-packet counts as its segments. */
static inline void count_traffic(const struct forwarder *forwarder, struct counters *counters,
                                 enum traffic_counter index, const struct packet *packet)
{
    uint64_t *pair = counters_traffic_row(counters, forwarder->thread) + index;
    if (UNLIKELY(packet->segment_size))
        count_later_gso_segments(pair, packet);
    counter_add(&pair[0], 1);
    counter_add(&pair[1], packet->length);
}

/* The one of `count` equal paths that the observer picks, or `count` if the flow is to decide. */
static inline size_t forwarder_choice(const struct forwarder *forwarder, size_t count)
{
    const struct observer *observer = &forwarder->observer;
    return UNLIKELY(observer->choose) && count > 1 ? observer->choose(observer->context, count) : count;
}

/* The clock stands still while a simulation tries each path, so no rate could be kept to. */
static inline bool forwarder_ignores_rates(const struct forwarder *forwarder)
{
    return UNLIKELY(forwarder->observer.choose);
}

static inline bool forwarder_is_dry_run(const struct forwarder *forwarder)
{
    return UNLIKELY(forwarder->observer.explain);
}

__attribute__((cold, format(printf, 3, 4))) void
forwarder_explain(struct forwarder *forwarder, const char *stage, const char *format, ...);

/* Its arguments cost nothing unless someone listens. */
#define EXPLAIN(forwarder, stage, ...) \
    (forwarder_is_dry_run(forwarder) ? forwarder_explain((forwarder), (stage), __VA_ARGS__) : (void)0)
