/* A ledger as the text of the state file, which srv6d.conf(5) describes. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "srv6d/config/allocation/ledger.h"
#include "srv6d/lib/problem.h"

enum {
    STATE_FORMAT_VERSION = 1,
    STATE_MEBIBYTES_MAX = 128
};

/* One moment on both clocks. A ledger has the monotonic one, which a reboot resets, so the file has the date.
 */
struct moment {
    nanos now;
    int64_t unix_seconds;
};

/* For free(). */
char *state_format_write(const struct ledger *ledger, struct moment moment);
/* NULL with a problem. Then `is_newer` tells a later release's file from a damaged one. */
struct ledger *state_format_read(const char *text, struct moment moment, bool *is_newer,
                                 struct problem *problem);

/* An item of the file's list, and that list read back, for a snapshot. The second is NULL with a problem. */
json_t *state_format_describe(const struct allocation *allocation, struct moment moment);
struct ledger *state_format_read_list(json_t *list, struct moment moment, struct problem *problem);
