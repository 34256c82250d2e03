/* EVPN's routes in `show bgp routes`. */
#pragma once

#include "srv6d/proto/bgp/show.h"

/* A path of the EVPN table, but for the attributes that all families have. */
json_t *evpn_describe_path(const struct router *router, struct bgp_table *table, uint32_t number,
                           const struct bgp_path *path, bool reflects);
