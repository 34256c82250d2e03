/*
 * The update process (RFC 1142 7.3.15, 7.3.16): all that enters or leaves the database passes here. A
 * received LSP, or an entry of an SNP, is compared with the copy that we hold. A newer one is stored, flooded
 * on the other circuits and reported to the decision process; an older one is answered with ours. A newer
 * copy of one of our own LSPs is never stored: we re-originate it with a higher sequence number. Aging purges
 * what has expired.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum {
    ISIS_MAX_AGE = 1200, /* seconds */
    ISIS_ZERO_AGE = 60
};

/* `circuit` is that of the neighbor that has sent it. */
enum isis_verdict isis_update_receive_lsp(struct isis *isis, struct isis_level *level,
                                          struct isis_circuit *circuit, const struct isis_pdu *pdu,
                                          nanos now);
enum isis_verdict isis_update_receive_snp(struct isis *isis, struct isis_level *level,
                                          struct isis_circuit *circuit, const struct isis_pdu *pdu,
                                          nanos now);
/* Makes an LSP of these TLVs, stores it and floods it. A lifetime of zero makes a purge. */
void isis_update_issue(struct isis *isis, struct isis_level *level, struct isis_version version,
                       uint8_t flags, struct bytes tlvs, nanos now);
void isis_update_purge(struct isis *isis, struct isis_level *level, isis_id id, uint32_t sequence, nanos now);
/* Purges the LSPs whose lifetime is over, and forgets old purges. */
void isis_update_age(struct isis *isis, nanos now);
