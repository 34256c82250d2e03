/* `traceroute`: the hops of one flow and, with `count`, the loss and delay at each. */
#include "srv6d/oam/diagnose/trace.h"

enum {
    INTERVAL_DEFAULT = 1000 /* milliseconds; many routers send no more than an error a second */
};

/* Between the probes of a round, so that they do not queue behind each other. */
static const nanos HOP_GAP = 2 * MILLISECOND;

struct traceroute {
    struct diagnosis diagnosis;
    struct trace trace;
    size_t shown;

    uint64_t rounds, sent, received;
    nanos interval, round_started, last_sent;
    struct hop_measure {
        struct delays delays;
        uint64_t next_tag; /* below it, an answer is a duplicate or has been overtaken */
    } measures[UINT8_MAX];
    struct prober prober;
};

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct traceroute *run = DIAGNOSIS_STATE(struct traceroute, diagnosis);
    const struct attempt *attempt = prober_match(&run->prober, reply);
    if (!attempt)
        return trace_take(&run->trace, reply, time);
    struct hop *hop = &run->trace.hops.items[attempt->hop_limit - 1];
    struct hop_measure *measure = &run->measures[attempt->hop_limit - 1];
    nanos round_trip = attempt_round_trip(attempt, time);
    if (reply->kind == REPLY_NOT_SENT || attempt->tag < measure->next_tag)
        return false;
    if (!hop->answered)
        *hop = (struct hop){true, *reply, attempt->sent, round_trip};
    if (!reply_is(reply, reply_result(&hop->reply)))
        return false;
    measure->next_tag = attempt->tag + 1;
    delays_add(&measure->delays, round_trip);
    run->received++;
    return true;
}

/* NEVER once every probe has been answered or given up. */
static nanos measure(struct traceroute *run, struct turn *turn)
{
    size_t hops = run->trace.hops.count, index = run->sent % hops;
    if (run->sent == run->rounds * hops) {
        nanos deadline = run->last_sent + run->trace.timeout;
        return run->received < run->sent && turn->now < deadline ? deadline : NEVER;
    }
    nanos due = !run->sent ? 0 : index ? run->last_sent + HOP_GAP : run->round_started + run->interval;
    if (turn->now < due)
        return due;
    if (!index) {
        run->round_started = turn->now;
        turn_show_progress(turn, run->sent / hops, run->rounds);
    }
    run->last_sent = turn->now;
    run->trace.aim.probe.hop_limit = index + 1;
    prober_send(&run->prober, turn, &run->trace.aim, run->sent++, SHIFTS_LIKELY);
    return 0;
}

/* What a later hop does answer was not lost at this one. */
static bool loses_only_answers(const struct traceroute *run, size_t index)
{
    for (size_t later = index + 1; later < run->trace.hops.count; later++)
        if (run->measures[later].delays.count == run->rounds)
            return run->measures[index].delays.count < run->rounds;
    return false;
}

static json_t *describe_hop(const struct traceroute *run, size_t index)
{
    const struct hop *hop = &run->trace.hops.items[index];
    const struct delays *delays = &run->measures[index].delays;
    json_t *item = json_object();
    field_number(item, "hop", index + 1);
    reply_describe(item, hop->answered ? &hop->reply : NULL, hop->round_trip);
    if (!run->rounds)
        return item;
    uint64_t per_mille = (run->rounds - delays->count) * 1000 / run->rounds;
    delays_describe(item, delays, run->rounds);
    field_set(item, "loss_percent", json_real((double)per_mille / 10));
    if (loses_only_answers(run, index))
        field_flag(item, "forwards_all", true);
    return item;
}

static nanos finish(const struct trace *trace, struct turn *turn)
{
    const struct hop *last = trace_last_answer(trace);
    struct problem cause;
    json_t *result = json_object();
    field_address(result, "target", &trace->aim.probe.target);
    field_flag(result, "reached", trace_has_arrived(trace));
    field_number(result, "flow", trace->aim.probe.flow);
    if (loop_is_proven(trace->loop))
        loop_describe(result, trace->loop);
    else if (last && reply_explain_dead_next_hop(&last->reply, last->round_trip, &cause))
        field_text(result, "cause", cause.text);
    return aim_finish(&trace->aim, turn, trace_has_arrived(trace), result);
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct traceroute *run = DIAGNOSIS_STATE(struct traceroute, diagnosis);
    nanos next = trace_advance(&run->trace, turn);
    if (run->rounds && next == NEVER)
        next = measure(run, turn);
    while ((!run->rounds || next == NEVER) && run->shown < run->trace.settled)
        VECTOR_PUSH(&turn->findings, describe_hop(run, run->shown++));
    return next == NEVER ? finish(&run->trace, turn) : next;
}

static void release(struct diagnosis *diagnosis)
{
    struct traceroute *run = DIAGNOSIS_STATE(struct traceroute, diagnosis);
    trace_free(&run->trace);
    prober_free(&run->prober);
}

struct diagnosis *traceroute_new(const struct arguments *arguments)
{
    if (arguments->values[ARG_PATHS])
        return paths_new(arguments);
    struct traceroute *run = NEW(struct traceroute);
    run->diagnosis = (struct diagnosis){advance, take, release, NULL};
    run->trace = (struct trace){
        .aim = trace_aim(arguments),
        .hops_max = argument_number(arguments, ARG_HOP_LIMIT, TRACE_HOPS_DEFAULT),
        .silent_max = TRACE_SILENT_HOPS_MAX,
        .timeout = argument_number(arguments, ARG_TIMEOUT, PROBE_TIMEOUT_DEFAULT) * MILLISECOND,
    };
    run->rounds = argument_number(arguments, ARG_COUNT, 0);
    run->interval = argument_number(arguments, ARG_INTERVAL, INTERVAL_DEFAULT) * MILLISECOND;
    return &run->diagnosis;
}
