/* What a port and the node keep for dataplane/punt/punt.h. */
#pragma once

#include "srv6d/dataplane/fib/rate.h"

enum punt_kind {
    PUNT_TCP,           /* to or from BGP's port */
    PUNT_TCP_ERROR,     /* an ICMP error about such a segment */
    PUNT_ADVERTISEMENT, /* of a router, which is how a link-local peer is found */
    PUNT_BFD,
    PUNT_STAMP_REQUEST, /* which only its express lane sees */
    PUNT_STAMP_ANSWER,  /* a reflected packet, or an ICMP error about a request */
    /* Those above start with IP, and the rest are frames. */
    PUNT_ISIS, /* without its tags, from a port of the default VRF */
    PUNT_LACP, /* from the first port of its device */
    PUNT_KINDS
};

struct punt_budget {
    struct rate trickle[PUNT_KINDS], peak;
};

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
