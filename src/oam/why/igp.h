/* Explains from the IS-IS database why a router or its SID is not reached. Each is true if it has. */
#pragma once

#include "round.h"

/* `sid` may have no family. The finding `is_specific` unless the router may simply be off. */
bool explain_by_igp(struct round *round, const struct ip_addr *router, const struct ip_addr *sid);
/* Only whether another router announces the same. */
bool explain_by_duplicate(struct round *round, const struct ip_addr *router, const struct ip_addr *address);
/* A system id that two routers fight over makes the whole database unsound. */
bool explain_by_system_id(struct round *round);
