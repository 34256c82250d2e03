/* The alarms of IS-IS: its adjacencies, its limits, and ids that two routers of the domain have. */
#pragma once

#include "news.h"

/* As of one SPF, since the search reads the whole database. All zero is an empty one. */
struct isis_duplicates {
    uint64_t spf_runs;
    VECTOR(struct isis_duplicate) found;
};

void isis_raise_alarms(const struct isis *isis, const struct isis_news *news,
                       struct isis_duplicates *duplicates, const struct node *node, struct alarm_list *list);
