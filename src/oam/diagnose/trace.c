/* Follows one flow, a hop at a time. */
#include "srv6d/oam/diagnose/trace.h"

enum {
    ECHO_SIZE = 32
};

struct aim trace_aim(const struct arguments *arguments)
{
    return aim_from_arguments(arguments,
                              (struct probe){.kind = arguments->values[ARG_ICMP] ? PROBE_ECHO : PROBE_UDP,
                                             .payload_length = ECHO_SIZE});
}

void trace_free(struct trace *trace)
{
    aim_free(&trace->aim);
    prober_free(&trace->prober);
    loop_free(trace->loop);
    VECTOR_FREE(&trace->hops);
}

/* The number of hops up to the last that answered, among the first `count`. */
static size_t depth_within(const struct trace *trace, size_t count)
{
    while (count && !trace->hops.items[count - 1].answered)
        count--;
    return count;
}

const struct hop *trace_last_answer(const struct trace *trace)
{
    size_t depth = depth_within(trace, trace->hops.count);
    return depth ? &trace->hops.items[depth - 1] : NULL;
}

bool trace_has_arrived(const struct trace *trace)
{
    const struct hop *last = trace_last_answer(trace);
    return last && reply_is_from_target(&last->reply);
}

/*
 * A router that waits for its next hop answers seconds late, and perhaps about a later probe. If it is the
 * last that answered, the probes between went no further than that next hop.
 */
static size_t place_of(const struct trace *trace, size_t index, const struct reply *reply)
{
    size_t depth = depth_within(trace, index);
    bool held = reply->kind == REPLY_NOT_SENT ||
                (depth && reply_is(reply, "address-unreachable") &&
                 SAME(reply_sender(reply), reply_sender(&trace->hops.items[depth - 1].reply)));
    return !held ? index : depth > trace->settled ? depth : trace->settled;
}

bool trace_take(struct trace *trace, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = trace->done ? NULL : prober_match(&trace->prober, reply);
    if (!attempt)
        return loop_take(trace->loop, reply);
    size_t index = place_of(trace, attempt->tag, reply);
    /* Other traffic may keep the queue for a dead next hop full, and then no better answer ever comes. */
    bool is_early = reply_is_premature(reply) && time < trace->hops.items[0].sent + 2 * SECOND;
    if (is_early || index < trace->settled || index >= trace->hops.count || trace->hops.items[index].answered)
        return false;
    struct hop *hop = &trace->hops.items[index];
    *hop = (struct hop){true, *reply, hop->sent,
                        index == attempt->tag ? attempt_round_trip(attempt, time) : time - hop->sent};
    if (reply->kind == REPLY_ECHO)
        aim_confirm(&trace->aim, attempt);
    if (!reply_is_from_transit(reply))
        trace->hops.count = index + 1;
    return true;
}

static bool has_shown_before(const struct trace *trace, const struct hop *hop)
{
    for (const struct hop *earlier = trace->hops.items; earlier < hop; earlier++)
        if (earlier->answered && SAME(reply_sender(&earlier->reply), reply_sender(&hop->reply)))
            return true;
    return false;
}

static nanos finish(struct trace *trace)
{
    trace->settled = trace->hops.count;
    trace->done = true;
    return NEVER;
}

static nanos ask_next_hop(struct trace *trace, struct turn *turn)
{
    size_t count = trace->hops.count;
    if (count == trace->hops_max || count - depth_within(trace, count) == trace->silent_max)
        return finish(trace);
    VECTOR_PUSH(&trace->hops, (struct hop){.sent = turn->now});
    trace->tried_again = false;
    trace->aim.probe.hop_limit = count + 1;
    prober_send(&trace->prober, turn, &trace->aim, count, SHIFTS_LIKELY);
    return 0;
}

static nanos await_hop(struct trace *trace, struct turn *turn, nanos sent)
{
    nanos again = sent + time_earlier(REPEAT_AFTER, trace->timeout / 2);
    if (turn->now >= sent + trace->timeout)
        return ask_next_hop(trace, turn);
    if (!trace->tried_again && turn->now >= again) {
        /* One lost probe should not hide a hop. */
        trace->tried_again = true;
        prober_send(&trace->prober, turn, &trace->aim, trace->hops.count - 1, SHIFTS_ALL);
    }
    return trace->tried_again ? sent + trace->timeout : again;
}

static void settle(struct trace *trace, nanos now)
{
    size_t depth = depth_within(trace, trace->hops.count);
    while (trace->settled < depth || (trace->settled + 1 < trace->hops.count &&
                                      now >= trace->hops.items[trace->settled].sent + NEIGHBOR_PATIENCE))
        trace->settled++;
}

nanos trace_advance(struct trace *trace, struct turn *turn)
{
    if (trace->done)
        return NEVER;
    if (!trace->hops.count)
        return ask_next_hop(trace, turn);
    settle(trace, turn->now);
    const struct hop *hop = &trace->hops.items[trace->hops.count - 1];
    if (!hop->answered)
        return await_hop(trace, turn, hop->sent);
    if (!reply_is_from_transit(&hop->reply))
        return finish(trace);
    if (!has_shown_before(trace, hop))
        return ask_next_hop(trace, turn);
    if (!trace->loop)
        trace->loop = loop_new(&trace->aim);
    nanos next = loop_advance(trace->loop, turn);
    if (next != NEVER)
        return next;
    return loop_has(trace->loop, reply_sender(&hop->reply)) ? finish(trace) : ask_next_hop(trace, turn);
}
