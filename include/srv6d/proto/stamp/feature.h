/*
 * STAMP (RFC 8762, 8972 and 9503), unauthenticated: the reflector, the links that `measure` and `max-loss`
 * watch, and the [probe] sections. The reflector runs where packets arrive, and the senders on the control
 * loop. A timer runs only for what is measured.
 */
#pragma once

#include "srv6d/node/node.h"

/* It comes after IS-IS, whose neighbors it probes and whose metrics it raises. */
extern const struct feature stamp_feature;

/* Of the last hundred probes on a link, or of fewer soon after the start. */
struct link_measurement {
    unsigned sent, lost;
    unsigned lost_there, lost_back; /* of the losses whose direction is known */
    /* One way, as half of a round trip; the first is the median. Zero if all were lost. */
    nanos delay, least_delay, most_delay;
    nanos jitter;      /* the mean difference between one round trip and the next */
    bool is_penalized; /* IS-IS gives it the highest metric, because either end has found it lossy */
};

/* False, with only `is_penalized` set, unless the port is up and measured, and its neighbor reflects. */
bool stamp_measurement(const struct node *node, const struct port *port,
                       struct link_measurement *measurement);
