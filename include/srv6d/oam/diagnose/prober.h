/* Numbers a job's probes, and finds the probe that a reply answers. */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"

enum {
    /* A validation request has an 8-bit sequence number, so each 256 probes take a new identifier. */
    SEQUENCES = 256,
    IDENTIFIERS_KEPT = 64,
    ATTEMPTS_KEPT = SEQUENCES * IDENTIFIERS_KEPT,
};

/* After this long with no answer a probe is repeated, and the other numbers of shifts are tried. */
#define REPEAT_AFTER (300 * MILLISECOND)
/* A router gives up on a silent next hop after three seconds (RFC 4861 7.2.2), and only then says so. */
#define NEIGHBOR_PATIENCE (3400 * MILLISECOND)

struct attempt {
    nanos sent;
    size_t tag;
    uint32_t flow;
    uint8_t kind, shifts, hop_limit;
};

/* All zero is a new one. */
struct prober {
    uint64_t sent;
    uint16_t identifiers[IDENTIFIERS_KEPT];
    VECTOR(struct attempt) attempts;
};

/* Where probes go, and what they are unless the sender says otherwise. */
struct aim {
    char *vrf; /* NULL: the default one */
    struct probe probe;
    /* `probe.shifts` is what the path takes out of the target. Only the target's own answer shows it. */
    bool shifts_known;
};

/* Copies the name and the segments. */
struct aim aim_new(const char *vrf, struct probe probe);
struct aim aim_copy(const struct aim *aim);
/* From the words that ping and traceroute share. */
struct aim aim_from_arguments(const struct arguments *arguments, struct probe probe);
void aim_free(struct aim *aim);
/* Ends a ping or a trace. A failure in the default VRF gets a `hint` if another VRF knows the target better.
 */
nanos aim_finish(const struct aim *aim, struct turn *turn, bool good, json_t *result);
/* Notes that the target itself has answered this attempt. */
void aim_confirm(struct aim *aim, const struct attempt *attempt);

enum shift_choice {
    SHIFTS_LIKELY = 1,
    SHIFTS_OTHERS = 2,
    SHIFTS_ALL = SHIFTS_LIKELY | SHIFTS_OTHERS
};

/* Sends a copy for each chosen number of shifts; once that is known, there are no others. May fail the turn.
 */
void prober_send(struct prober *prober, struct turn *turn, const struct aim *aim, size_t tag,
                 enum shift_choice choice);
/* NULL if the reply is not to one of this prober's probes. */
const struct attempt *prober_match(const struct prober *prober, const struct reply *reply);
void prober_free(struct prober *prober);

static inline nanos attempt_round_trip(const struct attempt *attempt, nanos time)
{
    return time > attempt->sent ? time - attempt->sent : 0;
}

/* Books a send at so many a second. A late timer is made up for, by a burst of a few milliseconds' worth. */
static inline void pace(nanos *next_send, nanos now, double rate)
{
    const nanos catch_up = 8 * MILLISECOND;
    if (*next_send + catch_up < now)
        *next_send = now - catch_up;
    *next_send += (nanos)(SECOND / rate);
}
