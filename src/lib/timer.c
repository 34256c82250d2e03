/* Timers on a clock that someone else reads. */
#include "srv6d/lib/timer.h"

static bool precedes(const struct timer *a, const struct timer *b)
{
    return a->due != b->due ? a->due < b->due : a->serial < b->serial;
}

static struct timer *at(const struct timers *timers, size_t place)
{
    return timers->heap.items[place - 1];
}

static void put(struct timers *timers, struct timer *timer, size_t place)
{
    timers->heap.items[place - 1] = timer;
    timer->place = place;
}

/* Fills the hole at `place` with the timer, which moves up or down to where it belongs. */
static void sift(struct timers *timers, struct timer *timer, size_t place)
{
    for (; place > 1 && precedes(timer, at(timers, place / 2)); place /= 2)
        put(timers, at(timers, place / 2), place);
    for (size_t child; (child = 2 * place) <= timers->heap.count; place = child) {
        child += child < timers->heap.count && precedes(at(timers, child + 1), at(timers, child));
        if (!precedes(at(timers, child), timer))
            break;
        put(timers, at(timers, child), place);
    }
    put(timers, timer, place);
}

void timer_stop(struct timer *timer)
{
    if (!timer->place)
        return;
    struct timers *timers = timer->timers;
    struct timer *last = timers->heap.items[--timers->heap.count];
    if (last != timer)
        sift(timers, last, timer->place);
    timer->place = 0;
}

void timer_set(struct timer *timer, nanos due)
{
    struct timers *timers = timer->timers;
    if (due == NEVER) {
        timer_stop(timer);
        return;
    }
    timer->due = due > timers->now ? due : timers->now;
    timer->serial = ++timers->last_serial;
    if (!timer->place)
        VECTOR_PUSH(&timers->heap, timer);
    sift(timers, timer, timer->place ? timer->place : timers->heap.count);
}

void timer_set_by(struct timer *timer, nanos due)
{
    if (!timer->place || (due < timer->due && timer->timers->now < timer->due))
        timer_set(timer, due);
}

void timers_begin_round(struct timers *timers, nanos now)
{
    timers->now = now;
    timers->last_of_round = timers->last_serial;
}

bool timers_run_next(struct timers *timers)
{
    struct timer *first = timers->heap.count ? at(timers, 1) : NULL;
    if (!first || first->due > timers->now || first->serial > timers->last_of_round)
        return false;
    timer_stop(first);
    first->run(first->context);
    return true;
}

nanos timers_next_due(const struct timers *timers)
{
    return timers->heap.count ? at(timers, 1)->due : NEVER;
}

void timers_free(struct timers *timers)
{
    VECTOR_FREE(&timers->heap);
}
