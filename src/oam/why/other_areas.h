/* Asks the border routers about a router that this node's levels do not show. `sid` may have no family. */
#pragma once

#include "round.h"

/*
 * Why `from` has no way to the router or its SID, which may stand in for an unknown router. True if there is
 * a finding.
 */
bool explain_across_areas(struct round *round, const struct ip_addr *from, const struct ip_addr *router,
                          const struct ip_addr *sid);
/* The same, where packets have been seen to end at `border` because of a summary of its own. */
bool explain_by_summary(struct round *round, const struct verdict *probed, const struct ip_addr *router,
                        bool is_alive);
/* This node has a route to the router, and the borders of its area answer and reach it. */
bool is_reached_across_areas(struct round *round, const struct ip_addr *router);
/* All borders that were asked have answered, know of no such router, and have no circuit down. */
bool is_in_no_area(struct round *round, const struct ip_addr *router);
