/* The value of the authentication TLV: HMAC-MD5 as in RFC 5304, and the HMAC-SHA family as in RFC 5310. */
#pragma once

#include "srv6d/proto/isis/pdu.h"

enum {
    ISIS_DIGEST_LENGTH_MAX = 64,
    ISIS_METHOD_GENERIC = 3,
    ISIS_METHOD_HMAC_MD5 = 54
};

/* What stands before the digest: the method, and for RFC 5310's the key's id. */
struct isis_digest_head {
    uint8_t bytes[3];
    uint8_t length;
};

struct isis_digest_head isis_digest_head(const struct isis_key *key);
size_t isis_digest_length(const struct isis_key *key);
/* Of a PDU whose digest lies at `digest_at`. An LSP's lifetime and checksum are left out. */
void isis_digest(struct bytes pdu, bool is_lsp, size_t digest_at, const struct isis_key *key,
                 uint8_t *digest);
