/* When SPF runs. */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* `lsp` has taken the place of `old`, which may be NULL. */
void isis_decision_note(struct isis *isis, const struct isis_lsp *old, const struct isis_lsp *lsp, nanos now);
/* Moves traffic to the paths that are left, ahead of any SPF. */
void isis_decision_lose_circuit(struct isis *isis, const struct isis_circuit *circuit, nanos now);
/* For a change that concerns this router alone. */
void isis_decision_schedule(struct isis *isis, nanos now);
void isis_decide(struct isis *isis, nanos now);
