/*
 * What a router of both levels passes from one to the other (RFC 1195 3.3, RFC 5302, RFC 9352 7.1). Only what
 * it has a route to is passed, from the level of that route and at its cost. All of level 1 goes up, but for
 * what came down and what a summary stands for. Of level 2, what `leak` selects goes down, with the up/down
 * bit. A locator takes its End SIDs along, and all is marked as readvertised (RFC 7794 2.1).
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* After each SPF: sets `is_attached`, and each level's `passed`. */
void isis_cross_levels(struct isis *isis, nanos now);
