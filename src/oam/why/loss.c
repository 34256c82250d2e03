/*
 * Three streams, one after the other. The first is over all flows. The second takes fresh samples of the
 * flows that have lost anything, and so measures the bad path alone. The third is slow: a link loses the same
 * share at any rate, and a rate limit does not.
 */
#include "loss.h"

#include <math.h>

enum {
    FIRST_COUNT = 5 * STREAM_FLOWS, /* 9% on one path in eight escapes them once in a thousand times */
    SECOND_COUNT_MAX = 4096,
    TRIES_OF_A_DEAD_FLOW = 9,
    SLOW_COUNT = 2 * STREAM_FLOWS
};

/* In standard deviations. */
#define SURE 3.5

static double lost_share(const struct probe_stream *stream)
{
    return stream->sent ? 1 - (double)stream->answered / stream->sent : 0;
}

static bool differ(const struct probe_stream *one, const struct probe_stream *other)
{
    double both = 1 - (double)(one->answered + other->answered) / (one->sent + other->sent);
    double deviation = sqrt(both * (1 - both) * (1.0 / one->sent + 1.0 / other->sent));
    return fabs(lost_share(one) - lost_share(other)) > (SURE + 1) * deviation;
}

/* NULL while it is under way. It goes on until it is clear on which side of LOSS_HARMFUL the loss lies. */
static const struct probe_stream *sample_lossy_flows(struct round *round, const struct stream_plan *model,
                                                     const struct probe_stream *first)
{
    struct stream_plan plan;
    memcpy(&plan, model, sizeof(plan));
    plan.round = 1;
    const struct probe_stream *second = streams_find(&round->why->streams, &plan);
    if (second)
        memcpy(plan.flows, second->plan.flows, sizeof(plan.flows));
    else
        for (unsigned flow = 0; flow < STREAM_FLOWS; flow++)
            if (first->flows[flow].answered == first->flows[flow].sent)
                plan.flows[flow / 8] &= (uint8_t) ~(1U << flow % 8);
    bool is_over;
    second = round_stream(round, &plan, STREAM_FLOWS, &is_over);
    double deviation = is_over ? sqrt(LOSS_HARMFUL * (1 - LOSS_HARMFUL) / second->sent) : 0;
    bool is_rough = lost_share(second) > LOSS_HARMFUL && second->sent < 4 * STREAM_FLOWS;
    if (is_over && second->sent < SECOND_COUNT_MAX &&
        (is_rough || fabs(lost_share(second) - LOSS_HARMFUL) < SURE * deviation))
        round_stream(round, &plan, 2 * second->sent, &is_over);
    return is_over ? second : NULL;
}

/* Some flows have lost every probe, and the others too few for that to be chance. */
static bool has_dead_flows(const struct probe_stream *first, const struct probe_stream *second)
{
    unsigned dead = 0, sent = 0, answered = 0;
    for (unsigned flow = 0; flow < STREAM_FLOWS; flow++) {
        /* The first answers may have come before the far PE began to spread them over the paths back. */
        bool is_dead = !second->flows[flow].answered &&
                       (!first->flows[flow].answered || second->flows[flow].sent >= TRIES_OF_A_DEAD_FLOW);
        dead += is_dead;
        sent += is_dead ? 0 : second->flows[flow].sent;
        answered += second->flows[flow].answered;
    }
    double by_chance = sent ? STREAM_FLOWS * pow(1 - (double)answered / sent, TRIES_OF_A_DEAD_FLOW) : 0;
    return dead && dead < STREAM_FLOWS && (sent < second->sent / 8 || dead > 20 * by_chance) &&
           (answered >= sent / 2 || sent < second->sent / 8);
}

struct loss measure_loss(struct round *round, const struct stream_plan *model)
{
    struct stream_plan plan;
    bool is_over;
    memcpy(&plan, model, sizeof(plan));
    plan.mode = COUNTED;
    memset(plan.flows, 0xff, sizeof(plan.flows));
    const struct probe_stream *first = round_stream(round, &plan, FIRST_COUNT, &is_over);
    if (!is_over || first->answered == first->sent)
        return (struct loss){.kind = is_over ? LOSS_NONE : LOSS_AWAITED};
    const struct probe_stream *second = sample_lossy_flows(round, &plan, first);
    if (!second)
        return (struct loss){.kind = LOSS_AWAITED};
    struct loss loss = {second->answered == second->sent ? LOSS_NONE : LOSS_SLIGHT, lost_share(first),
                        lost_share(second), 0};
    if (loss.on_path < LOSS_HARMFUL)
        return loss;
    loss.share = fmin(1, loss.overall / loss.on_path);
    loss.share = loss.share > 0.85 ? 1 : loss.share;
    plan.mode = COUNTED_SLOWLY;
    const struct probe_stream *slow = round_stream(round, &plan, SLOW_COUNT, &is_over);
    loss.kind = !is_over              ? LOSS_AWAITED
                : differ(first, slow) ? LOSS_BY_RATE
                : has_dead_flows(first, second) || (loss.on_path > 0.97 && loss.share < 1)
                    ? LOSS_OF_SOME_FLOWS
                    : LOSS_HIGH;
    return loss;
}
