/* A uint64_t that is written with k, M or G, which are powers of 1000. Zero is not set. */
#pragma once

#include "srv6d/config/syntax/schema.h"

extern const struct value_type bit_rate_value, octets_value;
