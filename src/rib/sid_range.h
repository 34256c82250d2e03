/*
 * SIDs that fall under the same route of the default VRF are reached alike, so they are resolved together, as
 * one range. A PE that gives each route a SID of its own then costs what one with a single SID does. When a
 * longer route appears, the SIDs under it move to a range of its own.
 */
#pragma once

#include "candidate.h"

/* After the default VRF has published its `new_core_prefixes`. The candidates that move are marked. */
void sid_ranges_split(struct rib *rib);
/* After the locator blocks have grown: moves the SIDs that an untrusted port may no longer lead to. */
void sid_ranges_follow_blocks(struct rib *rib);
/* For a reload: moves the SIDs in each `locator-block` that has come or gone. */
void sid_ranges_follow_config(struct rib *rib, const struct config *before);
