/*
 * Which flows to a SID and back get through? A survey pings it on many flows, from the node's address and
 * from one of the node's own SIDs, to which the customer's replies go. Echoes need no `allow`, and spend
 * nothing of the far node's validation rate.
 *
 * Random loss and rate limits must not pass for a broken path. So an unanswered flow is tried again, twice
 * in a row and then a flow that works, and it counts as lost only after only that third probe has been
 * answered several times.
 */
#pragma once

#include "srv6d/oam/diagnose/trace.h"

enum {
    SURVEY_FLOWS = 64
};

enum survey_side {
    FROM_NODE,
    FROM_SID,
    SURVEY_SIDES
};

struct survey {
    struct aim *aim;        /* the caller keeps it */
    struct ip_addr own_sid; /* with none, there is only the first side */
    bool thorough;          /* all flows are tried, and not only when the first is not answered */

    bool measured;
    unsigned round, cursor, answers, control;
    nanos started, deadline, round_trip;
    /* By side, then flow. Flow N is at N - 1. */
    uint8_t strikes[SURVEY_SIDES * SURVEY_FLOWS];
    bool answered[SURVEY_SIDES * SURVEY_FLOWS];
    unsigned error_slot;
    struct reply *error; /* the latest */
    nanos error_wait;    /* from the start until the first */
    /* One of these looks for the place of a loss. */
    struct trace *trace;
    struct loop *loop;
};

/* Runs surveys side by side, at one pace. All zero is a new one. */
struct surveyor {
    VECTOR(struct survey *) surveys, followed;
    size_t first_open, widened, located;
    nanos next_send;
    struct prober prober;
};

/* `own_sid` may be NULL. */
struct survey *surveyor_add(struct surveyor *surveyor, struct aim *aim, const struct ip6_addr *own_sid,
                            bool thorough);
/* Each gives NEVER when it is done. The second then looks for the place of each loss. */
nanos surveyor_measure(struct surveyor *surveyor, struct turn *turn);
nanos surveyor_locate(struct surveyor *surveyor, struct turn *turn);
bool surveyor_take(struct surveyor *surveyor, const struct reply *reply, nanos time);
void surveyor_free(struct surveyor *surveyor);

struct flow_count {
    unsigned answered, lost;             /* the rest were not tried, or are in doubt */
    unsigned first_answered, first_lost; /* flows */
};

struct flow_count survey_count(const struct survey *survey, enum survey_side side);

/* The side that goes as the customer's packets do. */
static inline struct flow_count survey_count_customers(const struct survey *survey)
{
    return survey_count(survey, survey->own_sid.family ? FROM_SID : FROM_NODE);
}
