/* What a port and the node keep for dataplane/punt/punt.h. */
#pragma once

#include "srv6d/dataplane/fib/rate.h"
#include "srv6d/packet/address.h"

enum {
    BGP_PORT = 179,
    STAMP_PORT = 862,
    BFD_PORT = 3784,
    SBFD_PORT = 7784
};

enum punt_kind {
    PUNT_TCP,           /* to or from BGP's port */
    PUNT_TCP_ERROR,     /* an ICMP error about such a segment */
    PUNT_ADVERTISEMENT, /* of a router, which is how a link-local peer is found */
    PUNT_BFD,
    PUNT_SBFD,          /* which only its express lane sees */
    PUNT_STAMP_REQUEST, /* likewise */
    PUNT_STAMP_ANSWER,  /* a reflected packet, or an ICMP error about a request */
    /* Those above start with IP, and the rest are frames. */
    PUNT_ISIS, /* without its tags, from a port of the default VRF */
    PUNT_LACP, /* from the first port of its device */
    PUNT_KINDS
};

struct punt_budget {
    struct rate trickle[PUNT_KINDS], peak;
};

/*
 * By these, workers tell the segments of BGP's connections from a stranger's: each connection counts in the
 * slot that its ends hash to. A stranger who hits a slot by chance gains only a better queue.
 */
struct connection_marks {
    uint16_t slots[4096];
};

static inline uint16_t *connection_mark(struct connection_marks *marks, const struct ip_addr *remote,
                                        uint16_t remote_port, uint16_t local_port)
{
    uint64_t hash = ip6_hash((uint32_t)remote_port << 16 | local_port, &remote->v6);
    return &marks->slots[hash % (sizeof(marks->slots) / sizeof(*marks->slots))];
}

enum express_verdict {
    EXPRESS_TAKEN,   /* or dropped and counted */
    EXPRESS_PUNT,    /* it is for the control loop after all */
    EXPRESS_REFUSED, /* the port does not have the protocol */
};

struct forwarder;
struct ip_summary;
struct packet;

/* A protocol that takes its packets on the thread that received them. */
struct express_lane {
    enum express_verdict (*receive)(const struct express_lane *lane, struct forwarder *forwarder,
                                    const struct packet *packet, const struct ip_summary *summary);
};
