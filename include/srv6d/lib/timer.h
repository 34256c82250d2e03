/*
 * Timers on a clock that someone else reads. They wait in a heap, and those that are due at the same moment
 * run in the order in which they were set, so a run depends on nothing but its input.
 */
#pragma once

#include <stdbool.h>

#include "srv6d/lib/time.h"
#include "srv6d/lib/vector.h"

/* All zero is an empty one. */
struct timers {
    VECTOR(struct timer *) heap;
    nanos now; /* of the latest round. No timer is due earlier than that */
    uint64_t last_serial, last_of_round;
};

struct timer {
    struct timers *timers;
    void (*run)(void *context); /* it may set, stop or free any timer */
    void *context;
    nanos due;
    uint64_t serial;
    size_t place; /* in the heap, from 1; zero while it is stopped */
};

static inline struct timer timer_new(struct timers *timers, void (*run)(void *context), void *context)
{
    return (struct timer){.timers = timers, .run = run, .context = context};
}

static inline bool timer_is_set(const struct timer *timer)
{
    return timer->place;
}

/* It runs once, at `due`, or in the next round if that has passed. NEVER stops it. */
void timer_set(struct timer *timer, nanos due);
/* The same, unless it is set to run by then already. */
void timer_set_by(struct timer *timer, nanos due);
/* Takes one that is stopped or all zero too. */
void timer_stop(struct timer *timer);

static inline void timer_soon(struct timer *timer)
{
    timer_set_by(timer, 0);
}

/* A round runs the timers that are due now. Those that it sets wait for the next, so it always ends. */
void timers_begin_round(struct timers *timers, nanos now);
/* Runs one timer. False at the end of the round. */
bool timers_run_next(struct timers *timers);
/* NEVER if none is set. */
nanos timers_next_due(const struct timers *timers);
void timers_free(struct timers *timers);
