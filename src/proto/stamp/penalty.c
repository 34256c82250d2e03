/* When a lossy link is left, and when it is used again. */
#include "penalty.h"

#define QUIET_TIME_MIN (30 * SECOND)
#define QUIET_TIME_MAX (64 * QUIET_TIME_MIN)
/* A link that has served for so long starts with the shortest quiet time again. */
#define FORGIVEN_AFTER (3600 * SECOND)

bool loss_exceeds(struct loss_limit limit, unsigned lost)
{
    return limit.given && lost * (STAMP_LOSS_SCALE / STAMP_LINK_WINDOW) > limit.parts;
}

static void begin(struct penalty *penalty, nanos now)
{
    bool fails_again = penalty->count && now < penalty->ended_at + FORGIVEN_AFTER;
    penalty->quiet_time =
        fails_again ? time_earlier(2 * penalty->quiet_time, QUIET_TIME_MAX) : QUIET_TIME_MIN;
    penalty->is_active = true;
    penalty->count++;
}

void penalty_judge(struct penalty *penalty, struct loss_limit limit, unsigned lost, nanos now)
{
    if (!penalty->is_active && loss_exceeds(limit, lost))
        begin(penalty, now);
    if (loss_exceeds(limit, 2 * lost))
        penalty->quiet_since = now;
    else if (now >= penalty->quiet_since + penalty->quiet_time)
        penalty_end(penalty, now);
}

void penalty_end(struct penalty *penalty, nanos now)
{
    if (penalty->is_active)
        penalty->ended_at = now;
    penalty->is_active = false;
}
