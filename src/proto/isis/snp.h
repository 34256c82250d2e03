/*
 * The format of complete and partial sequence number PDUs (RFC 1142 9.11, 9.13). Both are read into, and
 * written from, one list of LSP versions; a CSNP also has the range of ids that its list covers. What to do
 * with an entry is for the update process.
 */
#pragma once

#include "srv6d/proto/isis/database.h"

enum {
    /* So many fit beside the header and the longest digest. */
    ISIS_SNP_ENTRIES_MAX = 72
};

struct isis_snp {
    enum isis_pdu_type type; /* ISIS_CSNP or ISIS_PSNP */
    unsigned level;
    isis_id source;
    isis_id first, last; /* the range that a CSNP covers */
    struct isis_version *entries;
    size_t count;
};

/* The caller frees `entries`, also after a failure. */
bool isis_snp_read(const struct isis_pdu *pdu, struct isis_snp *snp);
struct bytes isis_snp_write(uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX], const struct isis_snp *snp,
                            const struct isis_key *key);
