/*
 * The judgment of `max-loss`. A penalty begins as soon as more of the last hundred probes are lost than the
 * limit allows. It ends once at most half as many have been lost for a whole quiet time. That time doubles
 * whenever a link fails again soon, so one that is only bad under load, or by turns, is left for ever longer.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/proto/stamp/config/stamp.h"

/* All zero is a link that has never failed. */
struct penalty {
    bool is_active;
    nanos quiet_time;
    nanos quiet_since; /* while it is active */
    nanos ended_at;
    uint64_t count;
};

/* `lost` is of the last STAMP_LINK_WINDOW probes. */
bool loss_exceeds(struct loss_limit limit, unsigned lost);
/* After each outcome. */
void penalty_judge(struct penalty *penalty, struct loss_limit limit, unsigned lost, nanos now);
/* Ends it early, because its grounds have gone. */
void penalty_end(struct penalty *penalty, nanos now);
