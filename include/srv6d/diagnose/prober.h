/* Numbers a job's probes, and finds the probe that a reply answers. */
#pragma once

#include "srv6d/control/client.h"
#include "srv6d/oam/probe.h"

enum {
    /* A validation request has an 8-bit sequence number, so each 256 probes take a new identifier. */
    SEQUENCES = 256,
    IDENTIFIERS_KEPT = 64,
    ATTEMPTS_KEPT = SEQUENCES * IDENTIFIERS_KEPT,
};

/* After this long with no answer, the other numbers of shifts are tried. */
#define SHIFT_PATIENCE (300 * MILLISECOND)

struct attempt {
    nanos sent;
    size_t tag;
    uint8_t kind, shifts;
};

/* All zero is a new one. */
struct prober {
    uint64_t sent;
    uint16_t identifiers[IDENTIFIERS_KEPT];
    struct attempt attempts[ATTEMPTS_KEPT];
};

/* How many CSIDs a path takes out of a target. Only an answer from the target itself shows it. */
struct shift_memory {
    bool known;
    uint8_t shifts;
};

enum shift_choice {
    SHIFTS_LIKELY = 1,
    SHIFTS_OTHERS = 2,
    SHIFTS_ALL = SHIFTS_LIKELY | SHIFTS_OTHERS
};

/* Sends a copy for each chosen number of shifts. Once the number is known, there are no others. */
bool prober_send(struct prober *prober, struct control *control, struct probe probe, size_t tag,
                 struct shift_memory memory, enum shift_choice choice, struct problem *problem);
/* NULL if the report is not a reply to one of this prober's probes. */
const struct attempt *prober_match(const struct prober *prober, const struct report *report);

static inline nanos attempt_round_trip(const struct attempt *attempt, const struct report *report)
{
    return report->time > attempt->sent ? report->time - attempt->sent : 0;
}
