#include "delay.h"

#define HOLD (30 * SECOND)

enum {
    /* The first answers wait for neighbor discovery and cold caches. */
    ANSWERS_MIN = 5,
    /* A change counts if it is more than both of these. */
    CHANGE_PERCENT = 10,
    CHANGE_MICROSECONDS = 100
};

bool announced_delay_review(struct announced_delay *delay, const struct stamp_window *window, nanos now)
{
    if (delay->microseconds && now < delay->since + HOLD)
        return false;
    struct stamp_least least = stamp_window_least(window);
    if (least.answers < ANSWERS_MIN)
        return false;
    uint64_t one_way = least.round_trip / 2 / MICROSECOND, change = time_apart(one_way, delay->microseconds);
    if (delay->microseconds &&
        (change <= CHANGE_MICROSECONDS || 100 * change <= (uint64_t)CHANGE_PERCENT * delay->microseconds))
        return false;
    *delay = (struct announced_delay){one_way ? (uint32_t)one_way : 1, now};
    return true;
}
