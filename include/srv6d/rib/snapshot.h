/* The running router as a config: its config, with the static routes from the tables. */
#pragma once

#include <stdio.h>

#include "srv6d/dataplane/fib/router.h"

void snapshot_print_vrf(FILE *out, const struct router *router, const struct vrf_config *vrf);
void snapshot_print_route(FILE *out, const struct ip_prefix *prefix, const struct route *route);

/* A config for router_build(), in which what commands added is still marked so. NULL as for a file. */
struct config *snapshot_take(const struct router *router, FILE *errors);
