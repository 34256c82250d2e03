/*
 * What outcomes add up to: a link's last hundred, a probe's last minute, hour and day, and the totals that
 * the metrics give. Each takes fixed room, and needs no timer.
 */
#pragma once

#include "sender.h"
#include "srv6d/proto/stamp/config/stamp.h"

#define MICROSECOND (MILLISECOND / 1000)

/* The times are round trips, and are zero if nothing was answered. */
struct stamp_summary {
    uint64_t sent, lost;
    uint64_t lost_there, lost_back; /* of the losses whose direction is known */
    nanos least, median, p99, most;
    nanos jitter; /* the mean difference between one round trip and the next */
};

/* All zero is an empty one, as with the others below. */
struct stamp_window {
    struct {
        uint32_t round_trip; /* nanoseconds */
        enum {
            SAMPLE_ANSWERED,
            SAMPLE_LOST,
            SAMPLE_LOST_THERE,
            SAMPLE_LOST_BACK
        } fate;
    } samples[STAMP_LINK_WINDOW];
    uint64_t added;
    unsigned lost;
};

void stamp_window_add(struct stamp_window *window, const struct stamp_outcome *outcome);
struct stamp_summary stamp_window_summary(const struct stamp_window *window);

struct stamp_least {
    unsigned answers;
    nanos round_trip;
};

/* Cheap enough to ask after every probe. */
struct stamp_least stamp_window_least(const struct stamp_window *window);

enum stamp_period {
    PERIOD_MINUTE,
    PERIOD_HOUR,
    PERIOD_DAY,
    PERIOD_COUNT
};

enum {
    /* A period is so many slices, of which the latest is not yet over. */
    PERIOD_SLICES = 12,
    /* In microseconds: sixteen to each doubling, up to two seconds. */
    DELAY_BINS = 288,
};

struct stamp_slice {
    uint64_t number; /* counted from the start of the clock */
    uint32_t sent, lost, lost_there, lost_back;
    uint32_t in_last_run; /* losses that no answer has followed yet */
    uint32_t differences;
    nanos least, most, variation;
    uint32_t bins[DELAY_BINS];
};

struct stamp_periods {
    struct stamp_slice slices[PERIOD_COUNT][PERIOD_SLICES];
    bool has_answer, is_in_run;
    nanos last_round_trip;
};

void stamp_periods_add(struct stamp_periods *periods, const struct stamp_outcome *outcome, nanos now);
/* The median and p99 are good to about 3%, and the rest is exact. */
struct stamp_summary stamp_periods_summary(const struct stamp_periods *periods, enum stamp_period period,
                                           nanos now);

enum {
    TOTAL_BUCKETS = 14
};

/* The upper bound of each bucket. */
extern const nanos stamp_bucket_bounds[TOTAL_BUCKETS];

struct stamp_totals {
    uint64_t sent, lost, lost_there, lost_back;
    uint32_t in_last_run;
    nanos round_trips;
    uint64_t buckets[TOTAL_BUCKETS]; /* each has those of the ones before it too */
};

void stamp_totals_add(struct stamp_totals *totals, const struct stamp_outcome *outcome);
