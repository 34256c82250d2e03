/* The answer to a probe, for people and for scripts. */
#pragma once

#include "srv6d/command/field.h"
#include "srv6d/dataplane/forward/report.h"
#include "srv6d/lib/problem.h"

/* "reply", "time-exceeded", "no-route" and so on. */
const char *reply_result(const struct reply *reply);
/* `reply` is NULL if none came. */
void reply_describe(json_t *item, const struct reply *reply, nanos round_trip);

bool reply_is(const struct reply *reply, const char *result);
/* The probe's hop limit ran out at the sender. */
bool reply_is_from_transit(const struct reply *reply);
bool reply_is_from_target(const struct reply *reply);
/* The probe found no room while a next hop was being resolved, and how that ends is not known yet. */
bool reply_is_premature(const struct reply *reply);
/* Either that, or this node's next hop has failed. */
bool reply_lacks_next_hop(const struct reply *reply);
/* The address in its Node Identification Object, or else its source. */
const struct ip_addr *reply_sender(const struct reply *reply);

struct router_text {
    char text[NODE_ID_NAME_MAX + 64];
};

/* As in "p2 (fd00::3)", or the address alone where the name is NULL or empty. */
struct router_text router_text(const struct ip_addr *address, const char *name);
struct router_text reply_sender_text(const struct reply *reply);

/* What became of a probe that drew an error or was not sent. */
void reply_explain(const struct reply *reply, struct problem *cause);
/* False unless the reply, after this wait, shows that a next hop is silent. */
bool reply_explain_dead_next_hop(const struct reply *reply, nanos waited, struct problem *cause);

enum {
    PROBE_TIMEOUT_DEFAULT = 1000 /* milliseconds */
};

/* The round trips of the probes that were answered. */
struct delays {
    uint64_t count;
    nanos least, most, total;
    nanos last, variation; /* the second: the sum of the differences from each to the next */
};

void delays_add(struct delays *delays, nanos round_trip);
void delays_describe(json_t *item, const struct delays *delays, uint64_t sent);
