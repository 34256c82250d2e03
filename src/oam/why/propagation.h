/* Follows one BGP route from the PE that announces it, through any reflectors, to a PE that lacks it. */
#pragma once

#include "round.h"

struct announcement {
    struct ip_addr owner, sid;
    const char *family, *key; /* as in a query. The key may be empty: then only the sessions are looked at */
    const char *route;        /* in words */
    struct ip_addr receiver;
    enum cause receivers_cause; /* if the fault is the receiver's own */
    const char *lack;           /* the start of a sentence: what the receiver lacks */
};

enum propagation {
    PROPAGATION_UNKNOWN,
    PROPAGATION_EXPLAINED,
    PROPAGATION_ARRIVES,
    PROPAGATION_NEVER_STARTS /* the sessions work, and the owner's own peer has not been sent the route */
};

enum propagation follow_announcement(struct round *round, const struct announcement *announcement);
