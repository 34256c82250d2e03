/* `ping` and `traceroute` from the router: one probe at a time. */
#include "srv6d/diagnose/prober.h"
#include "srv6d/diagnose/reply.h"
#include "srv6d/handlers/handlers.h"

enum {
    PING_COUNT_DEFAULT = 3,
    PING_INTERVAL_DEFAULT = 200, /* milliseconds */
    PING_SIZE_DEFAULT = 56,
    PING_HOP_LIMIT = 64,
    TRACE_SIZE = 32,
};

struct probing {
    char *vrf_name;
    struct segment_list segments;
    struct probe probe; /* but for its VRF, which a reload replaces */
    struct shift_memory shifts;
    nanos interval, timeout;

    size_t number; /* of the latest probe */
    bool waiting, tried_again, answered;
    nanos sent, round_trip;
    struct reply reply;

    bool tracing;
    struct trace trace;
    uint64_t count, received;
    nanos fastest, slowest, total;
    struct prober prober;
};

static void send_probe(struct client *client, struct probing *probing, enum shift_choice choice)
{
    struct problem problem;
    struct probe probe = probing->probe;
    if (probing->tracing)
        probe.hop_limit = probing->number;
    probe.vrf = config_find_vrf(control_router(client->control)->desc, probing->vrf_name, &problem);
    if (!probe.vrf || !prober_send(&probing->prober, client->control, probe, probing->number, probing->shifts,
                                   choice, &problem))
        client_fail(client, "%s", problem.text);
}

static void on_report(struct client *client, void *job, const struct report *report,
                      struct bytes packet __attribute__((unused)))
{
    struct probing *probing = job;
    const struct attempt *attempt = prober_match(&probing->prober, report);
    if (!attempt || attempt->tag != probing->number || !probing->waiting || probing->answered)
        return;
    probing->answered = true;
    probing->reply = report->reply;
    probing->round_trip = attempt_round_trip(attempt, report);
    if (report->reply.kind == REPLY_ECHO)
        probing->shifts = (struct shift_memory){true, attempt->shifts};
    client_wake(client);
}

static void end_hop(struct client *client, struct probing *probing, const struct reply *reply)
{
    client_send(client, "item", trace_add(&probing->trace, reply, probing->round_trip));
    if (probing->trace.step != TRACE_GOES_ON)
        client_finish(client, probing->trace.step == TRACE_ARRIVED,
                      trace_result(&probing->trace, &probing->probe.target));
}

static void end_echo(struct client *client, struct probing *probing, const struct reply *reply)
{
    json_t *item = json_object();
    field_number(item, "sequence", probing->number);
    reply_describe(item, reply, probing->round_trip);
    client_send(client, "item", item);
    if (reply && reply->kind == REPLY_ECHO) {
        probing->received++;
        probing->total += probing->round_trip;
        probing->fastest = time_earlier(probing->fastest, probing->round_trip);
        probing->slowest = probing->round_trip > probing->slowest ? probing->round_trip : probing->slowest;
    }
    if (probing->number < probing->count)
        return;
    json_t *result = json_object();
    field_address(result, "target", &probing->probe.target);
    field_number(result, "sent", probing->count);
    field_number(result, "received", probing->received);
    if (probing->received) {
        field_milliseconds(result, "min_rtt_ms", probing->fastest);
        field_milliseconds(result, "mean_rtt_ms", probing->total / probing->received);
        field_milliseconds(result, "max_rtt_ms", probing->slowest);
    }
    client_finish(client, probing->received, result);
}

static nanos resume(struct client *client, void *job, nanos now)
{
    struct probing *probing = job;
    if (!probing->waiting) {
        if (probing->number && now < probing->sent + probing->interval)
            return probing->sent + probing->interval;
        probing->number++;
        probing->sent = now;
        probing->waiting = true;
        probing->tried_again = probing->answered = false;
        send_probe(client, probing, SHIFTS_LIKELY);
    }
    nanos again = probing->sent + time_earlier(SHIFT_PATIENCE, probing->timeout / 2);
    if (probing->answered || now >= probing->sent + probing->timeout) {
        probing->waiting = false;
        (probing->tracing ? end_hop : end_echo)(client, probing, probing->answered ? &probing->reply : NULL);
        return 0;
    }
    if (!probing->tried_again && now >= again) {
        /* A ping must show a loss, but one lost probe should not hide a hop. */
        probing->tried_again = true;
        send_probe(client, probing, probing->tracing ? SHIFTS_ALL : SHIFTS_OTHERS);
    }
    return probing->tried_again ? probing->sent + probing->timeout : again;
}

static void release(void *job)
{
    free(((struct probing *)job)->vrf_name);
}

static struct probing *start(const struct request *request, enum probe_kind kind)
{
    static const struct job_type type = {.resume = resume, .report = on_report, .release = release};
    const struct arguments *arguments = request->arguments;
    struct probing *probing = NEW(struct probing);
    probing->vrf_name = memory_copy_text(arguments->values[ARG_VRF] ? arguments->values[ARG_VRF] : "default");
    probing->segments = argument_segments(arguments);
    probing->timeout = argument_number(arguments, ARG_TIMEOUT, PROBE_TIMEOUT_DEFAULT) * MILLISECOND;
    probing->probe = (struct probe){
        .kind = kind,
        .target = argument_address(arguments, ARG_ADDRESS),
        .segments = probing->segments.items,
        .segment_count = probing->segments.count,
    };
    client_start_job(request->client, &type, probing);
    return probing;
}

void serve_ping(const struct request *request)
{
    struct probing *probing = start(request, PROBE_ECHO);
    probing->probe.hop_limit = PING_HOP_LIMIT;
    probing->probe.payload_length = argument_number(request->arguments, ARG_SIZE, PING_SIZE_DEFAULT);
    probing->count = argument_number(request->arguments, ARG_COUNT, PING_COUNT_DEFAULT);
    probing->interval =
        argument_number(request->arguments, ARG_INTERVAL, PING_INTERVAL_DEFAULT) * MILLISECOND;
    probing->fastest = NEVER;
}

void serve_traceroute(const struct request *request)
{
    struct probing *probing = start(request, request->arguments->values[ARG_ICMP] ? PROBE_ECHO : PROBE_UDP);
    probing->probe.payload_length = TRACE_SIZE;
    probing->tracing = true;
    probing->trace.hops_max = argument_number(request->arguments, ARG_HOP_LIMIT, TRACE_HOPS_DEFAULT);
}
