/* Numbers a job's probes, and finds the probe that a reply answers. */
#include "srv6d/oam/diagnose/prober.h"

struct aim aim_new(const char *vrf, struct probe probe)
{
    probe.segments = memory_copy(probe.segments, probe.segment_count * sizeof(*probe.segments));
    return (struct aim){.vrf = vrf ? memory_copy_text(vrf) : NULL, .probe = probe};
}

struct aim aim_copy(const struct aim *aim)
{
    struct aim copy = aim_new(aim->vrf, aim->probe);
    copy.shifts_known = aim->shifts_known;
    return copy;
}

struct aim aim_from_arguments(const struct arguments *arguments, struct probe probe)
{
    struct segments_argument segments = argument_segments(arguments);
    probe.target = argument_address(arguments, ARG_TARGET);
    probe.source = argument_address(arguments, ARG_PROBE_SOURCE);
    probe.flow = argument_number(arguments, ARG_FLOW, 0);
    probe.dscp = argument_number(arguments, ARG_DSCP, 0);
    probe.segments = segments.items;
    probe.segment_count = segments.count;
    return aim_new(arguments->values[ARG_VRF], probe);
}

void aim_free(struct aim *aim)
{
    free(aim->vrf);
    free((void *)aim->probe.segments);
}

/* The first with the longest match, so the default one if it is as good as any. */
static const struct vrf *vrf_that_knows(const struct router *router, const struct ip_addr *address)
{
    const struct vrf *best = router->vrfs;
    unsigned longest = 0;
    for (size_t i = 0; i < router->config->vrfs.count; i++) {
        struct ip_prefix prefix;
        if (vrf_match(&router->vrfs[i], address, &prefix) && prefix.length > longest) {
            best = &router->vrfs[i];
            longest = prefix.length;
        }
    }
    return best;
}

nanos aim_finish(const struct aim *aim, struct turn *turn, bool good, json_t *result)
{
    const struct vrf *vrf =
        good || aim->vrf || !turn->router ? NULL : vrf_that_knows(turn->router, &aim->probe.target);
    if (vrf && !vrf_is_default(vrf)) {
        struct problem hint;
        problem_set(&hint, "this was the default VRF; did you mean 'vrf %s', which has a route there?",
                    vrf->config->name);
        field_text(result, "hint", hint.text);
    }
    return turn_finish(turn, good, result);
}

void aim_confirm(struct aim *aim, const struct attempt *attempt)
{
    aim->shifts_known = true;
    aim->probe.shifts = attempt->shifts;
}

static void send_one(struct prober *prober, struct turn *turn, const char *vrf, struct probe *probe,
                     size_t tag)
{
    size_t place = prober->sent++ % ATTEMPTS_KEPT;
    if (place % SEQUENCES == 0)
        prober->identifiers[place / SEQUENCES] = PROBE_IDENTIFIER_MIN | (*turn->outlet.next_identifier)++;
    if (place == prober->attempts.count)
        VECTOR_PUSH(&prober->attempts, (struct attempt){0});
    probe->identifier = prober->identifiers[place / SEQUENCES];
    probe->sequence = place % SEQUENCES;
    prober->attempts.items[place] =
        (struct attempt){turn->now, tag, probe->flow, probe->kind, probe->shifts, probe->hop_limit};
    struct problem problem;
    if (!turn->outlet.send(turn->outlet.context, vrf, probe, &problem))
        turn->problem = problem;
}

void prober_send(struct prober *prober, struct turn *turn, const struct aim *aim, size_t tag,
                 enum shift_choice choice)
{
    struct probe probe = aim->probe;
    struct probe_shifts guess = {probe.shifts, probe.shifts};
    if (!aim->shifts_known && turn->outlet.guess_shifts)
        guess = turn->outlet.guess_shifts(turn->outlet.context, aim->vrf, &probe);
    for (; !turn_has_failed(turn) && probe.shifts <= guess.most; probe.shifts++)
        if (choice & (probe.shifts == guess.likely ? SHIFTS_LIKELY : SHIFTS_OTHERS))
            send_one(prober, turn, aim->vrf, &probe, tag);
}

const struct attempt *prober_match(const struct prober *prober, const struct reply *reply)
{
    if (reply->identifier < PROBE_IDENTIFIER_MIN || reply->sequence >= SEQUENCES)
        return NULL;
    /* A wrong number of shifts, at a SID of this very node. */
    if (reply->kind == REPLY_NOT_SENT && reply->reason == DROP_BAD_CHECKSUM)
        return NULL;
    for (size_t i = 0; i < IDENTIFIERS_KEPT; i++) {
        size_t place = i * SEQUENCES + reply->sequence;
        if (prober->identifiers[i] != reply->identifier)
            continue;
        /* The rest of the newest identifier's places still hold probes of the round before. */
        size_t next = prober->sent % ATTEMPTS_KEPT;
        if (next % SEQUENCES && i == next / SEQUENCES && place >= next)
            return NULL;
        const struct attempt *attempt = &prober->attempts.items[place];
        bool fits = reply->kind == REPLY_ECHO ? attempt->kind == PROBE_ECHO
                    : reply->kind == REPLY_VALIDATION || reply->kind == REPLY_QUERY
                        ? attempt->kind == PROBE_VALIDATION
                        : true;
        return fits ? attempt : NULL;
    }
    return NULL;
}

void prober_free(struct prober *prober)
{
    VECTOR_FREE(&prober->attempts);
}
