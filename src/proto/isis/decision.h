/*
 * Schedules the decision process, and runs it (RFC 1142 7.2). Each LSP that is stored is compared with the
 * one that it replaces, and a mere refresh causes no SPF. For a real change the router waits by its distance
 * from the link concerned, to avoid microloops, and always pauses between two runs, for longer as the
 * database grows.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* `lsp` has taken the place of `old`, which may be NULL. */
void isis_decision_note(struct isis *isis, const struct isis_level *level, const struct isis_lsp *old,
                        const struct isis_lsp *lsp, nanos now);
/* Moves traffic to the paths that are left, ahead of any SPF. */
void isis_decision_lose_circuit(struct isis *isis, const struct isis_circuit *circuit, nanos now);
/* For a change that concerns this router alone. */
void isis_decision_schedule(struct isis *isis, nanos now);
void isis_decide(struct isis *isis, nanos now);
