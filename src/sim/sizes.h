/* Looks for MTU black holes: paths that carry a pair's small packets, and lose its full-size ones in silence.
 */
#pragma once

#include "matrix.h"

/*
 * A list with a finding for each pair that has one, or NULL after an error. Routers learn path MTUs from the
 * search, so it runs in a copy of the network. With `may_ask` false the clock does not move, as a repair path
 * needs.
 */
json_t *black_holes_find(struct matrix *matrix, bool may_ask);
/* False if every link has room for any site's packets in any tunnel, so that no failure could open one. */
bool black_holes_are_possible(const struct matrix *matrix);
