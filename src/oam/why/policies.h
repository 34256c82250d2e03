/* What differs where an SR policy steers the customer's packets, at this PE or at the far one. */
#pragma once

#include "missing_route.h"
#include "stretch.h"

/* What the stretch's PE says of its route back to the near host. NULL if it says nothing. */
const json_t *ask_way_back(struct round *round, const struct stretch *stretch);
/* Do the stretch's probes follow a policy of this node's? */
bool is_steered_there(struct round *round, const struct stretch *stretch);
/* False only if their answers are known to come back by plain routing or by an algorithm. */
bool may_be_steered_back(struct round *round, const struct stretch *stretch);

/* Each is true if it has given a finding or a doubt. */

/* Another PE's policy has no valid path, and drops the packets. */
bool explain_by_dead_policy(struct round *round, const struct direction *direction);
/* The policy in that PE's answer has a segment that the router with the segment's locator lacks. */
bool explain_by_missing_segment(struct round *round, const struct ip_addr *pe, const json_t *answer,
                                double share);
/* The host's answers come in at its PE, which has a policy for them, and they do not get here. */
bool explain_by_policy_back(struct round *round, const struct stretch *stretch);
