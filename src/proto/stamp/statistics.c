/* Loss, delay and jitter from the outcomes of probes. */
#include "statistics.h"

enum {
    BINS_PER_DOUBLING = 16
};

static const nanos slice_times[PERIOD_COUNT] = {
    [PERIOD_MINUTE] = 60 * SECOND / PERIOD_SLICES,
    [PERIOD_HOUR] = 3600 * SECOND / PERIOD_SLICES,
    [PERIOD_DAY] = 86400 * SECOND / PERIOD_SLICES,
};

const nanos stamp_bucket_bounds[TOTAL_BUCKETS] = {
    50 * MICROSECOND,  100 * MICROSECOND,
    250 * MICROSECOND, 500 * MICROSECOND,
    MILLISECOND,       2500 * MICROSECOND,
    5 * MILLISECOND,   10 * MILLISECOND,
    25 * MILLISECOND,  50 * MILLISECOND,
    100 * MILLISECOND, 250 * MILLISECOND,
    500 * MILLISECOND, SECOND,
};

/* The place, from 1, of the value that this percentage of `count` sorted ones does not exceed. */
static uint64_t rank_of(unsigned percent, uint64_t count)
{
    return (count * percent + 99) / 100;
}

/* Of so many of the losses before an answer, how many were on the way back. Which ones is not known. */
static uint32_t share_back(const struct stamp_outcome *answer, uint32_t lost)
{
    uint64_t all = (uint64_t)answer->lost_there + answer->lost_back;
    return (uint32_t)(((uint64_t)lost * answer->lost_back + all / 2) / all);
}

static bool tells_direction(const struct stamp_outcome *answer)
{
    return answer->lost_there || answer->lost_back;
}

#define LATEST(window, age) (&(window)->samples[((window)->added - 1 - (age)) % STAMP_LINK_WINDOW])

static uint32_t window_count(const struct stamp_window *window)
{
    return window->added < STAMP_LINK_WINDOW ? (uint32_t)window->added : STAMP_LINK_WINDOW;
}

static void window_place_losses(struct stamp_window *window, const struct stamp_outcome *answer)
{
    uint32_t run = 0;
    while (run < window_count(window) && LATEST(window, run)->fate == SAMPLE_LOST)
        run++;
    for (uint32_t age = 0, back = share_back(answer, run); age < run; age++)
        LATEST(window, age)->fate = age < back ? SAMPLE_LOST_BACK : SAMPLE_LOST_THERE;
}

void stamp_window_add(struct stamp_window *window, const struct stamp_outcome *outcome)
{
    bool is_lost = outcome->fate != STAMP_ANSWERED;
    if (tells_direction(outcome))
        window_place_losses(window, outcome);
    window->added++;
    window->lost = window->lost + is_lost - (LATEST(window, 0)->fate != SAMPLE_ANSWERED);
    LATEST(window, 0)->fate = is_lost ? SAMPLE_LOST : SAMPLE_ANSWERED;
    LATEST(window, 0)->round_trip = (uint32_t)time_earlier(outcome->round_trip, UINT32_MAX);
}

struct stamp_least stamp_window_least(const struct stamp_window *window)
{
    struct stamp_least least = {.round_trip = NEVER};
    for (uint32_t age = 0; age < window_count(window); age++) {
        if (LATEST(window, age)->fate != SAMPLE_ANSWERED)
            continue;
        least.answers++;
        least.round_trip = time_earlier(least.round_trip, LATEST(window, age)->round_trip);
    }
    return least;
}

static int compare_times(const void *left, const void *right)
{
    const nanos *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

struct stamp_summary stamp_window_summary(const struct stamp_window *window)
{
    struct stamp_summary summary = {.sent = window_count(window), .lost = window->lost};
    nanos times[STAMP_LINK_WINDOW], variation = 0;
    size_t count = 0;
    for (uint32_t age = 0; age < summary.sent; age++) {
        summary.lost_there += LATEST(window, age)->fate == SAMPLE_LOST_THERE;
        summary.lost_back += LATEST(window, age)->fate == SAMPLE_LOST_BACK;
        if (LATEST(window, age)->fate != SAMPLE_ANSWERED)
            continue;
        times[count] = LATEST(window, age)->round_trip;
        variation += count ? time_apart(times[count], times[count - 1]) : 0;
        count++;
    }
    if (!count)
        return summary;
    qsort(times, count, sizeof(*times), compare_times);
    summary.least = times[0];
    summary.median = times[rank_of(50, count) - 1];
    summary.p99 = times[rank_of(99, count) - 1];
    summary.most = times[count - 1];
    summary.jitter = count > 1 ? variation / (count - 1) : 0;
    return summary;
}

static unsigned bin_of(nanos time)
{
    uint64_t units = time / MICROSECOND;
    unsigned doublings = 0;
    for (; units >= 2 * (uint64_t)BINS_PER_DOUBLING; units /= 2)
        doublings++;
    unsigned bin = doublings * BINS_PER_DOUBLING + (unsigned)units;
    return bin < DELAY_BINS ? bin : DELAY_BINS - 1;
}

static nanos middle_of(unsigned bin)
{
    unsigned doublings = bin < BINS_PER_DOUBLING ? 0 : bin / BINS_PER_DOUBLING - 1;
    nanos width = MICROSECOND << doublings;
    return (bin - doublings * BINS_PER_DOUBLING) * width + width / 2;
}

/* A run of losses may reach over several slices. */
static void end_run(struct stamp_periods *periods, const struct stamp_outcome *answer)
{
    for (size_t period = 0; period < PERIOD_COUNT; period++) {
        for (struct stamp_slice *slice = periods->slices[period];
             slice < periods->slices[period] + PERIOD_SLICES; slice++) {
            if (tells_direction(answer)) {
                slice->lost_back += share_back(answer, slice->in_last_run);
                slice->lost_there += slice->in_last_run - share_back(answer, slice->in_last_run);
            }
            slice->in_last_run = 0;
        }
    }
}

static void slice_add_answer(struct stamp_slice *slice, const struct stamp_periods *periods, nanos round_trip)
{
    slice->least = time_earlier(slice->least, round_trip);
    slice->most = round_trip > slice->most ? round_trip : slice->most;
    slice->bins[bin_of(round_trip)]++;
    slice->differences += periods->has_answer;
    slice->variation += periods->has_answer ? time_apart(round_trip, periods->last_round_trip) : 0;
}

void stamp_periods_add(struct stamp_periods *periods, const struct stamp_outcome *outcome, nanos now)
{
    bool is_lost = outcome->fate != STAMP_ANSWERED;
    if (!is_lost && periods->is_in_run)
        end_run(periods, outcome);
    for (size_t period = 0; period < PERIOD_COUNT; period++) {
        uint64_t number = now / slice_times[period];
        struct stamp_slice *slice = &periods->slices[period][number % PERIOD_SLICES];
        if (slice->number != number || !slice->sent)
            *slice = (struct stamp_slice){.number = number, .least = NEVER};
        slice->sent++;
        slice->lost += is_lost;
        slice->in_last_run += is_lost;
        if (!is_lost)
            slice_add_answer(slice, periods, outcome->round_trip);
    }
    periods->is_in_run = is_lost;
    periods->has_answer |= !is_lost;
    periods->last_round_trip = is_lost ? periods->last_round_trip : outcome->round_trip;
}

static nanos percentile(const struct stamp_summary *summary, const uint64_t bins[DELAY_BINS],
                        unsigned percent)
{
    uint64_t rank = rank_of(percent, summary->sent - summary->lost);
    unsigned bin = 0;
    for (; rank > bins[bin]; bin++)
        rank -= bins[bin];
    return middle_of(bin) < summary->least ? summary->least : time_earlier(middle_of(bin), summary->most);
}

struct stamp_summary stamp_periods_summary(const struct stamp_periods *periods, enum stamp_period period,
                                           nanos now)
{
    struct stamp_summary summary = {0};
    uint64_t bins[DELAY_BINS] = {0}, differences = 0;
    nanos least = NEVER, variation = 0;
    for (size_t i = 0; i < PERIOD_SLICES; i++) {
        const struct stamp_slice *slice = &periods->slices[period][i];
        if (!slice->sent || slice->number + PERIOD_SLICES <= now / slice_times[period])
            continue;
        summary.sent += slice->sent;
        summary.lost += slice->lost;
        summary.lost_there += slice->lost_there;
        summary.lost_back += slice->lost_back;
        summary.most = slice->most > summary.most ? slice->most : summary.most;
        least = time_earlier(least, slice->least);
        differences += slice->differences;
        variation += slice->variation;
        for (size_t bin = 0; bin < DELAY_BINS; bin++)
            bins[bin] += slice->bins[bin];
    }
    if (summary.lost == summary.sent)
        return summary;
    summary.least = least;
    summary.median = percentile(&summary, bins, 50);
    summary.p99 = percentile(&summary, bins, 99);
    summary.jitter = differences ? variation / differences : 0;
    return summary;
}

void stamp_totals_add(struct stamp_totals *totals, const struct stamp_outcome *outcome)
{
    totals->sent++;
    if (outcome->fate != STAMP_ANSWERED) {
        totals->lost++;
        totals->in_last_run++;
        return;
    }
    if (tells_direction(outcome)) {
        totals->lost_back += share_back(outcome, totals->in_last_run);
        totals->lost_there += totals->in_last_run - share_back(outcome, totals->in_last_run);
    }
    totals->in_last_run = 0;
    totals->round_trips += outcome->round_trip;
    for (size_t i = 0; i < TOTAL_BUCKETS; i++)
        totals->buckets[i] += outcome->round_trip <= stamp_bucket_bounds[i];
}
