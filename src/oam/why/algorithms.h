/* What differs for a SID in the locator of a flexible algorithm, whose paths are not those of plain routing.
 */
#pragma once

#include "round.h"

/* The flexible algorithm of the locator that holds the address, or zero. */
uint8_t igp_algorithm_at(const struct igp_map *map, const struct ip_addr *address);
/* The router's End in that algorithm, or NULL. */
const struct ip6_addr *igp_end_in(const struct igp_router *router, uint8_t algorithm);
/*
 * The same routers in the same places, with only the algorithm's links, at its metrics. A router `is_reached`
 * if the algorithm has a path to it or from it. False, with nothing to free, if this node takes no part in
 * it. Algorithm 0 is plain routing.
 */
bool igp_map_of_algorithm(struct igp_map *view, const struct igp_map *map, uint8_t algorithm);
/* Of two routers by their places: is the first the hop before the second on a shortest path from this node in
 * `there`, or the next on one back in `back`? */
bool igp_is_nearer_in(const struct igp_map *there, const struct igp_map *back, size_t neighbor,
                      size_t router);
/* True if the SID's algorithm has no path to `owner`, or from the far PE if that is this node. */
bool explain_by_algorithm(struct round *round, const struct igp_router *owner, const struct ip_addr *sid);
