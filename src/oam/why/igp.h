/* Explains from the IS-IS database why a router or its SID is not reached. Each is true if it has. */
#pragma once

#include "round.h"

/*
 * `sid` may have no family. The finding `is_specific` unless the router may simply be off. For a router in
 * another area there may be only a doubt.
 */
bool explain_by_igp(struct round *round, const struct ip_addr *router, const struct ip_addr *sid);
/* If the router may be in an area that this node does not see, there is a doubt, and nobody is to be blamed.
 */
bool doubt_other_area(struct round *round, const struct ip_addr *router);
/* Only whether another router announces the same. */
bool explain_by_duplicate(struct round *round, const struct ip_addr *router, const struct ip_addr *address);
/* A system id that two routers fight over makes the whole database unsound. */
bool explain_by_system_id(struct round *round);
