/* The machine's monotonic clock. Only a host reads it: all below is handed the time. */
#pragma once

#include "srv6d/lib/time.h"

nanos time_now(void);
/* By the wall clock, which may be set back. */
nanos time_since_1970(void);
