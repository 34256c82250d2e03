/*
 * Unreachable prefix announcements (RFC 9929), from a router of both levels. A summary hides from level 2
 * that a PE has gone, and the attached bit's default route hides it from level 1. So when this router loses
 * its route to a locator or a router's address, it says so in each level that could not tell, for long enough
 * that the PE's BGP sessions end. It also passes on what others announce.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* Longer than the usual hold times of BGP, which are 90 and 180 s. */
#define ISIS_UNREACHABLE_TIME (200 * SECOND)

/* After each SPF, and at `lost_due`. Adds to each level's `passed`, or forgets all that was lost. */
void isis_announce_unreachable(struct isis *isis, bool is_wanted, nanos now);
