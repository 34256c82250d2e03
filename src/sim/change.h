/* What has changed for each pair between two looks at a network, and the reasons that only the configs show.
 */
#pragma once

#include "outage.h"

/*
 * Sets `lost`, `gained`, `moved`, `gap_ms`, `changed_acls` and `changed_rates`, and adds to `findings`. The
 * watch is of `before`. This asks for causes, so nothing may be done with the network afterwards.
 */
void changes_tell(json_t *answer, const struct matrix *before, struct matrix *after,
                  const struct outage_watch *watch);
