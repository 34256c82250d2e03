/*
 * `[vrf] verify`: keeps asking the far PEs whether they hold what this one sends to them, and gives the rib
 * its verdicts. A sweep finds the paths to ask about, new ones as they come and the rest in slices. Each far
 * PE is asked by validation requests at a pace of its own. An unanswered request proves nothing, so echoes
 * decide whether a SID is dead. The verifier is handed the time and the replies, and its events come back as
 * the turn's findings.
 */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"

struct verifier;

struct verify_statistics {
    uint64_t requests, unanswered, failures;
};

struct verifier *verifier_new(void);
void verifier_free(struct verifier *verifier);
/* Before all else, and for each new router. */
void verifier_adopt(struct verifier *verifier, const struct router *router);

/* These three only take note, and verifier_run() is then due. The last says whether the reply was ours. */
void verifier_note_path(struct verifier *verifier, size_t vrf_index, const struct ip_prefix *prefix);
void verifier_note_reachability(struct verifier *verifier);
bool verifier_take(struct verifier *verifier, const struct reply *reply, nanos time);

/* Does what is due, and says when more is: NEVER if no VRF verifies. The rib is to be published after it. */
nanos verifier_run(struct verifier *verifier, struct turn *turn);
const struct verify_statistics *verifier_statistics(const struct verifier *verifier);
