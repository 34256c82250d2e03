/*
 * Gets answers to many validation questions from responders that drop what exceeds their rate. It asks in
 * paced passes. Each pass repeats what is still open, more slowly if the one before lost much.
 */
#pragma once

#include "srv6d/oam/diagnose/prober.h"

/* One guess at what a SID is. */
struct behavior_guess {
    struct validation_object object;
    enum behavior behavior;
    unsigned flavors;
};

/* The questions whether a silent SID exists at all. */
struct missing_sid {
    struct validation_object object;
    size_t questions[3], count;
    struct target *node; /* at the address that the IGP gives for its locator, or NULL */
};

/* A SID, and the way there. */
struct target {
    struct aim aim; /* its flow is the last that was answered */
    bool answered, pinged, has_error;
    struct reply error; /* the latest since its last answer */
    struct missing_sid *missing;
    bool guessed_at;
    unsigned guesses_left; /* that were neither refused nor right */
    const struct behavior_guess *behavior;
    unsigned unanswered; /* questions sent since its last answer, in this pass */
    unsigned silence;    /* grows with each pass that brings nothing */
    struct target_pass {
        unsigned asked, answers;
        bool error;
    } pass;
};

enum question_state {
    QUESTION_OPEN,
    QUESTION_ANSWERED,
    QUESTION_ABANDONED
};

struct question {
    struct target *target;
    const struct validation_object *objects; /* the asker keeps them; with none, it is a ping */
    uint32_t pass;                           /* that last asked it, or zero */
    struct ip_prefix prefix;                 /* if it has a family, it replaces the one object's own */
    uint8_t object_count;
    uint8_t state, code;
    bool repeated, is_guess;
};

struct inquiry {
    VECTOR(struct target *) targets;
    VECTOR(struct question) questions;
    size_t open;
    unsigned patience; /* the silence at which a target is given up */
    double rate;
    nanos next_send, last_send, round_trip, longest_round_trip;
    uint32_t pass;
    size_t first_open, cursor, in_flight, recovered;
    unsigned deepest_silence;
    struct prober prober;
};

enum {
    PATIENCE_FULL = 4,      /* about three seconds */
    PATIENCE_FOLLOW_UP = 2, /* about one */
};

/* `rate` is what the responders are thought to allow a second; zero if there is no telling. */
void inquiry_init(struct inquiry *inquiry, unsigned rate);
void inquiry_free(struct inquiry *inquiry);
struct target *inquiry_add_target(struct inquiry *inquiry, const struct ip6_addr *address,
                                  const struct ip6_addr *segments, size_t segment_count);
/* Returns the question's index. */
size_t inquiry_ask(struct inquiry *inquiry, struct question question);
/* Asks until `target->behavior` is found. A second call for a target does nothing. */
void inquiry_guess_behavior(struct inquiry *inquiry, struct target *target);

/* Returns when to call again, or NEVER once no question is open. */
nanos inquiry_advance(struct inquiry *inquiry, struct turn *turn);
bool inquiry_take(struct inquiry *inquiry, const struct reply *reply, nanos time);

static inline const struct ip6_addr *target_address(const struct target *target)
{
    return &target->aim.probe.target.v6;
}

static inline bool question_passed(const struct question *question)
{
    return question->state == QUESTION_ANSWERED && question->code == VALIDATION_PASSED;
}

static inline bool question_mismatched(const struct question *question)
{
    return question->state == QUESTION_ANSWERED && question->code == VALIDATION_MISMATCH;
}

/* A validation code's name, or "no-answer". */
const char *question_result(const struct question *question);
/* Why a code is neither a pass nor a mismatch. */
void question_explain_code(const struct question *question, struct problem *cause);
