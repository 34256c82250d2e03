#include "srv6d/diagnose/prober.h"

static bool send_one(struct prober *prober, struct control *control, struct forwarder *forwarder,
                     struct probe *probe, size_t tag, struct problem *problem)
{
    size_t place = prober->sent++ % ATTEMPTS_KEPT;
    if (place % SEQUENCES == 0)
        prober->identifiers[place / SEQUENCES] = PROBE_IDENTIFIER_MIN | control->next_identifier++;
    probe->identifier = prober->identifiers[place / SEQUENCES];
    probe->sequence = place % SEQUENCES;
    prober->attempts[place] = (struct attempt){time_now(), tag, probe->kind, probe->shifts};
    return probe_send(forwarder, probe, problem);
}

bool prober_send(struct prober *prober, struct control *control, struct probe probe, size_t tag,
                 struct shift_memory memory, enum shift_choice choice, struct problem *problem)
{
    struct probe_shifts guess = memory.known ? (struct probe_shifts){memory.shifts, memory.shifts}
                                             : probe_guess_shifts(control_router(control), &probe);
    struct forwarder *forwarder = control->host.begin_sending(control->host.context);
    bool good = true;
    for (probe.shifts = memory.known ? memory.shifts : 0; good && probe.shifts <= guess.most; probe.shifts++)
        if (choice & (probe.shifts == guess.likely ? SHIFTS_LIKELY : SHIFTS_OTHERS))
            good = send_one(prober, control, forwarder, &probe, tag, problem);
    control->host.finish_sending(control->host.context);
    return good;
}

const struct attempt *prober_match(const struct prober *prober, const struct report *report)
{
    const struct reply *reply = &report->reply;
    if (report->kind != REPORT_REPLY || reply->identifier < PROBE_IDENTIFIER_MIN ||
        reply->sequence >= SEQUENCES)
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
        const struct attempt *attempt = &prober->attempts[place];
        bool fits = reply->kind == REPLY_ECHO         ? attempt->kind == PROBE_ECHO
                    : reply->kind == REPLY_VALIDATION ? attempt->kind == PROBE_VALIDATION
                                                      : true;
        return fits ? attempt : NULL;
    }
    return NULL;
}
