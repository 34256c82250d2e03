/* A token bucket in one word, which any thread may draw from. All zero is a full one. */
#pragma once

#include <stdbool.h>

#include "srv6d/lib/time.h"

struct rate {
    nanos full_at;
};

bool rate_allows(struct rate *bucket, nanos now, unsigned per_second, unsigned burst);
