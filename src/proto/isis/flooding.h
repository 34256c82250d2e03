/*
 * Sends LSPs and sequence number PDUs until each neighbor has what we have (RFC 1142 7.3.15, 7.3.17). An LSP
 * has an SRM flag for each circuit, and a circuit has a queue of LSP ids, which it sends in paced bursts.
 * What is still unacknowledged at the retransmission timer is queued again. Acknowledgments and requests are
 * gathered into PSNPs, and CSNPs are sent once, when an adjacency comes up. On a LAN nothing is acknowledged.
 * There the designated router repeats its CSNPs, and each router asks for what it lacks and sends what they
 * do.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* An adjacency has come up, or gone. */
void isis_flooding_start(struct isis_level *level, struct isis_circuit *circuit, nanos now);
void isis_flooding_stop(struct isis_level *level, struct isis_circuit *circuit);
/* A LAN has a new neighbor or designated router, so the next CSNPs should not wait. */
void isis_flooding_resynchronize(struct isis_level *level, struct isis_circuit *circuit, nanos now);
void isis_flood(struct isis *isis, struct isis_level *level, struct isis_lsp *lsp, slot_set circuits,
                nanos now);
/* Puts an entry in the next PSNP, which acknowledges that version or asks for a newer one. */
void isis_flooding_add_to_psnp(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit,
                               struct isis_version version, nanos now);
/* Does what is due, and says when more is. */
nanos isis_flooding_run(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit, nanos now);
