/* Times and durations as people read and write them. */
#pragma once

#include <stdbool.h>

#include "srv6d/lib/time.h"

struct time_text {
    char text[32];
};

/* RFC 3339 in UTC, with milliseconds: 2026-01-01T00:00:12.345Z. */
struct time_text time_text(nanos since_1970);

/* Seconds, or numbers with the units ms, s, m, h and d, as in 90, 10m and 1h30m. At most ten years. */
bool duration_from_text(const char *text, nanos *duration);
