/* The pairs of hosts in whose names `why` is sending probes now, from this PE or from another. */
#pragma once

#include "srv6d/packet/address.h"

struct intercepted_pair {
    struct ip_addr near, far;
    uint32_t answers[2];      /* of each of the two, that have come in from a site here */
    uint64_t near_answers_to; /* the MAC that the near host's latest answer was sent to, on a bridged port */
    uint32_t near_port_id;    /* unless it is zero, an answer that leaves by another port goes on */
    bool lacks_near;          /* the near host is at no site here, so an answer that leaves by one goes on */
};

/* A change replaces the whole of it. Only ports with `intercepts` look at it. */
struct interception {
    size_t count;
    struct intercepted_pair pairs[];
};
