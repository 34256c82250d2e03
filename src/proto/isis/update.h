/* What enters and leaves the database: the update process (RFC 1142 7.3.15, 7.3.16). */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum {
    ISIS_MAX_AGE = 1200, /* seconds */
    ISIS_ZERO_AGE = 60
};

enum isis_verdict isis_update_hear_lsp(struct isis *isis, struct isis_circuit *circuit,
                                       const struct isis_pdu *pdu, nanos now);
enum isis_verdict isis_update_hear_snp(struct isis *isis, struct isis_circuit *circuit,
                                       const struct isis_pdu *pdu, nanos now);
/* Makes an LSP of these TLVs, stores it and floods it. A lifetime of zero makes a purge. */
void isis_update_issue(struct isis *isis, struct isis_version version, uint8_t flags, struct bytes tlvs,
                       nanos now);
void isis_update_purge(struct isis *isis, isis_id id, uint32_t sequence, nanos now);
/* Purges the LSPs whose lifetime is over, and forgets old purges. */
void isis_update_age(struct isis *isis, nanos now);
