/* The alarms of IS-IS: its adjacencies, its limits, and ids that two routers of the domain have. */
#pragma once

#include "news.h"

void isis_raise_alarms(const struct isis *isis, const struct isis_news *news, const struct node *node,
                       struct alarm_list *list);
