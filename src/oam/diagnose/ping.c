/* `ping`: one echo request at a time, and then the cause of a failure, where one can be shown. */
#include "srv6d/config/config.h"
#include "srv6d/oam/diagnose/loop.h"
#include "srv6d/oam/diagnose/reply.h"
#include "srv6d/packet/address_text.h"

enum {
    COUNT_DEFAULT = 3,
    INTERVAL_DEFAULT = 200, /* milliseconds */
    SIZE_DEFAULT = 56,
    HOP_LIMIT = 64,
    /* With less data than this, a probe and its tunnel's headers fit any IPv6 link. */
    SIZE_THAT_FITS = 1000,
};

struct ping {
    struct diagnosis diagnosis;
    struct aim aim;
    uint64_t count;
    nanos interval, timeout, started;

    uint64_t number; /* of the latest probe; the one after `count` is a small one, for comparison */
    bool waiting, tried_again, answered;
    nanos sent, round_trip;
    struct reply reply;

    struct delays delays;
    bool heard, has_error; /* heard: anything, however late, about the probes that were asked for */
    struct reply error;
    nanos error_time;
    struct loop *loop;
    struct prober prober;
};

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct ping *ping = DIAGNOSIS_STATE(struct ping, diagnosis);
    const struct attempt *attempt = prober_match(&ping->prober, reply);
    if (!attempt)
        return loop_take(ping->loop, reply);
    ping->heard |= attempt->tag <= ping->count;
    if (reply->kind == REPLY_ECHO) {
        aim_confirm(&ping->aim, attempt);
    } else if (!ping->has_error && !reply_is_premature(reply)) {
        ping->has_error = true;
        ping->error = *reply;
        ping->error_time = attempt_round_trip(attempt, time);
    }
    if (attempt->tag == ping->number && ping->waiting && !ping->answered) {
        ping->answered = true;
        ping->reply = *reply;
        ping->round_trip = attempt_round_trip(attempt, time);
    }
    return true;
}

/* A relayed error has the tunnel's headers taken off. What the tunnel learned is the link's own MTU. */
static unsigned link_mtu(const struct ping *ping, const struct turn *turn, const struct reply *reply)
{
    const char *name = ping->aim.vrf ? ping->aim.vrf : "default";
    const struct vrf_config *vrf = config_find_vrf(turn->router->config, name, NULL);
    const struct route *route =
        vrf ? vrf_lookup(&turn->router->vrfs[vrf->index], &ping->aim.probe.target) : NULL;
    for (size_t i = 0; route && reply_is(reply, "too-big") && i < route->count; i++) {
        const struct tunnel *tunnel = route->paths[i]->tunnel;
        unsigned mtu = tunnel ? tunnel_end_mtu(tunnel->end, turn->now) : 0;
        if (mtu && (mtu == reply->mtu + tunnel->length ||
                    (reply->mtu == IP6_MIN_MTU && mtu < reply->mtu + tunnel->length)))
            return mtu;
    }
    return 0;
}

static void show_probe(struct ping *ping, struct turn *turn)
{
    json_t *item = json_object();
    unsigned mtu = ping->answered ? link_mtu(ping, turn, &ping->reply) : 0;
    field_number(item, "sequence", ping->number);
    reply_describe(item, ping->answered ? &ping->reply : NULL, ping->round_trip);
    if (mtu)
        field_number(item, "link_mtu", mtu);
    VECTOR_PUSH(&turn->findings, item);
    if (ping->answered && ping->reply.kind == REPLY_ECHO)
        delays_add(&ping->delays, ping->round_trip);
}

static nanos send_next(struct ping *ping, struct turn *turn)
{
    ping->started = ping->number++ ? ping->started : turn->now;
    ping->sent = turn->now;
    ping->waiting = true;
    ping->tried_again = ping->answered = false;
    prober_send(&ping->prober, turn, &ping->aim, ping->number, SHIFTS_LIKELY);
    return 0;
}

static nanos await_answer(struct ping *ping, struct turn *turn)
{
    nanos again = ping->sent + time_earlier(REPEAT_AFTER, ping->timeout / 2);
    if (ping->answered || turn->now >= ping->sent + ping->timeout) {
        ping->waiting = false;
        if (ping->number <= ping->count)
            show_probe(ping, turn);
        return 0;
    }
    if (!ping->tried_again && turn->now >= again) {
        /* A ping must show a loss, so the same probe is not sent twice. */
        ping->tried_again = true;
        prober_send(&ping->prober, turn, &ping->aim, ping->number, SHIFTS_OTHERS);
    }
    return ping->tried_again ? ping->sent + ping->timeout : again;
}

/* NEVER once there is nothing more to try. */
static nanos look_for_cause(struct ping *ping, struct turn *turn)
{
    if (ping->has_error && reply_is_from_transit(&ping->error)) {
        ping->loop = ping->loop ? ping->loop : loop_new(&ping->aim);
        return loop_advance(ping->loop, turn);
    }
    if (ping->heard || ping->number > ping->count)
        return NEVER;
    /* The default run ends just as a router gives up on its next hop. */
    nanos verdict = ping->started + NEIGHBOR_PATIENCE;
    if (turn->now < verdict && turn->now + SECOND / 2 > verdict)
        return verdict;
    if (ping->aim.probe.payload_length < SIZE_THAT_FITS)
        return NEVER;
    ping->aim.probe.payload_length = SIZE_DEFAULT;
    return send_next(ping, turn);
}

static bool explain(const struct ping *ping, struct problem *cause)
{
    if (ping->has_error)
        return reply_explain_dead_next_hop(&ping->error, ping->error_time, cause);
    return ping->number > ping->count && ping->answered && !ping->heard &&
           !problem_set(cause, "a small probe is answered, so a link on the way there or back may be too "
                               "small for these, with no word of it to this node");
}

static nanos finish(const struct ping *ping, struct turn *turn)
{
    struct problem cause;
    json_t *result = json_object();
    field_address(result, "target", &ping->aim.probe.target);
    delays_describe(result, &ping->delays, ping->count);
    if (loop_is_proven(ping->loop))
        loop_describe(result, ping->loop);
    else if (!ping->delays.count && explain(ping, &cause))
        field_text(result, "cause", cause.text);
    return aim_finish(&ping->aim, turn, ping->delays.count, result);
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct ping *ping = DIAGNOSIS_STATE(struct ping, diagnosis);
    if (ping->waiting)
        return await_answer(ping, turn);
    if (ping->number < ping->count)
        return ping->number && turn->now < ping->sent + ping->interval ? ping->sent + ping->interval
                                                                       : send_next(ping, turn);
    nanos next = ping->delays.count ? NEVER : look_for_cause(ping, turn);
    return next == NEVER ? finish(ping, turn) : next;
}

static void release(struct diagnosis *diagnosis)
{
    struct ping *ping = DIAGNOSIS_STATE(struct ping, diagnosis);
    aim_free(&ping->aim);
    loop_free(ping->loop);
    prober_free(&ping->prober);
}

struct diagnosis *ping_new(const struct arguments *arguments)
{
    struct ping *ping = NEW(struct ping);
    struct probe probe = {.kind = PROBE_ECHO,
                          .hop_limit = HOP_LIMIT,
                          .dont_fragment = arguments->values[ARG_DONT_FRAGMENT],
                          .payload_length = argument_number(arguments, ARG_SIZE, SIZE_DEFAULT)};
    ping->diagnosis = (struct diagnosis){advance, take, release, NULL};
    ping->aim = aim_from_arguments(arguments, probe);
    ping->count = argument_number(arguments, ARG_COUNT, COUNT_DEFAULT);
    ping->interval = argument_number(arguments, ARG_INTERVAL, INTERVAL_DEFAULT) * MILLISECOND;
    ping->timeout = argument_number(arguments, ARG_TIMEOUT, PROBE_TIMEOUT_DEFAULT) * MILLISECOND;
    return &ping->diagnosis;
}
