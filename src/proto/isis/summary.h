/* A summary is in force while level 1 has a route within it to another router. SPF decides that. */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* The route of the shortest summary in force that holds the prefix, or NULL. */
static inline const struct isis_route *isis_summary_over(const struct isis *isis,
                                                         const struct ip_prefix *prefix)
{
    const struct isis_route *found = NULL;
    VECTOR_EACH(summary, &isis->settings.summaries) {
        const struct isis_route *route =
            prefix_covers(summary, prefix) ? isis_routes_find(&isis->routes, summary) : NULL;
        if (route && route->level == ISIS_LEVEL_1 && !route->is_down &&
            route->metric <= ISIS_PATH_METRIC_MAX && (!found || summary->length < found->prefix.length))
            found = route;
    }
    return found;
}
