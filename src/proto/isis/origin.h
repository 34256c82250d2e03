/* Our own LSPs. */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* Issues the fragments that have changed or are due for a refresh, and purges those no longer needed. */
void isis_originate(struct isis *isis, nanos now);
