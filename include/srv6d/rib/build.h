/* A router from a config. Its routes are in the rib, which each router hands on to the next. */
#pragma once

#include "srv6d/dataplane/fib/router.h"

/*
 * Takes the config over, and cannot fail. Only the prefixes whose lines differ from those of `previous`
 * (or NULL) are touched; learned routes, counters, neighbors, MACs and path MTUs carry over. Packets can go
 * by `previous` until it is freed, or retired memory is. A port with a device starts as it was, or with no
 * carrier: call port_set_link() and rib_publish() before workers see the router.
 */
struct router *router_build(struct config *config, const struct router *previous);
/* In place of that, for a reload that changes at most the route lines: takes those of `config`. */
void router_keep(struct router *router, const struct config *config);
/* No worker reads it any more. The last one takes the rib with it. */
void router_free(struct router *router);

/* What building a router has changed. */
struct reload_outcome {
    size_t prefixes_changed;
    size_t discarded;          /* changes made at run time that the file does not have */
    port_config_list switched; /* the ports among those */
    VECTOR(const struct bgp_peer_config *) switched_peers;
};

/* For the latest router. */
const struct reload_outcome *router_outcome(const struct router *router);
