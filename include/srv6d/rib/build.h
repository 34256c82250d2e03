/* A router from a description, with its routes. */
#pragma once

#include "srv6d/table/router.h"

/*
 * Takes the description over, and cannot fail. Counters, neighbors, MACs and path MTUs carry over from
 * `previous` (or NULL), which keeps working until it is freed. Every port with a device starts with no
 * carrier: call port_set_link() before workers see the router.
 */
struct router *router_build(struct description *description, const struct router *previous);
/* No worker reads it any more. */
void router_free(struct router *router);
