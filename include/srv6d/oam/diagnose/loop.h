/*
 * Proves a routing loop, and names its routers. A hop that shows twice in a trace proves nothing: policies
 * revisit routers, and masking gives many the same address. But only in a loop does the highest hop limit
 * run out, and it and the next lower ones run out at each of the loop's routers in turn.
 */
#pragma once

#include "srv6d/oam/diagnose/prober.h"

enum {
    LOOP_STEPS_MAX = 16
};

struct loop {
    struct aim aim;
    struct prober prober;
    struct ip_addr senders[LOOP_STEPS_MAX]; /* by falling hop limit */
    char names[LOOP_STEPS_MAX][NODE_ID_NAME_MAX + 1];
    unsigned count, tries;
    nanos next_send;
    bool done;
};

/* Looks along the aim's own flow. */
struct loop *loop_new(const struct aim *aim);
void loop_free(struct loop *loop);
/* NEVER once it is done. */
nanos loop_advance(struct loop *loop, struct turn *turn);
/* These three take NULL too. */
bool loop_take(struct loop *loop, const struct reply *reply);
bool loop_is_proven(const struct loop *loop);
bool loop_has(const struct loop *loop, const struct ip_addr *router);

/* For a proven one. The second sets the fields `loop` and `cause`. */
void loop_explain(const struct loop *loop, struct problem *cause);
void loop_describe(json_t *result, const struct loop *loop);
