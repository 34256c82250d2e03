/* The keys that sign and check IS-IS's PDUs: `key = ID ALGORITHM SECRET` in [isis]. */
#pragma once

#include <stdint.h>

#include "srv6d/lib/vector.h"

enum isis_hmac {
    ISIS_HMAC_MD5,   /* RFC 5304, whose PDUs do not name their key */
    ISIS_HMAC_SHA_1, /* RFC 5310, as all below */
    ISIS_HMAC_SHA_224,
    ISIS_HMAC_SHA_256,
    ISIS_HMAC_SHA_384,
    ISIS_HMAC_SHA_512
};

enum {
    ISIS_SECRET_LENGTH_MAX = 254,
    ISIS_KEYS_MAX = 8
};

/* It has no padding, and zeros after its secret, so that two can be compared whole. */
struct isis_key {
    enum isis_hmac algorithm;
    uint32_t id;
    char secret[ISIS_SECRET_LENGTH_MAX + 2];
};

/* The first signs, and all are accepted. */
typedef VECTOR(struct isis_key) isis_key_list;

struct value_type;
extern const struct value_type isis_keys_value;
