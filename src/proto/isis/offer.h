/* What a neighbor has in common with us, and what it lacks, in the operator's words. */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* What the circuit's adjacency would be after this hello. */
struct isis_adjacency isis_offer(const struct isis *isis, const struct isis_circuit *circuit,
                                 const struct isis_hello *hello);
/* Why this neighbor cannot be had, or NULL. */
const char *isis_offer_fault(const struct isis *isis, const struct isis_circuit *circuit,
                             const struct isis_hello *hello);
/* Why the neighbor's LSPs let no route use an adjacency that is up, or NULL. */
const char *isis_offer_lsp_fault(const struct isis *isis, const struct isis_circuit *circuit, nanos now);
