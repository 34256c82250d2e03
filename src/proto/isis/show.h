/* IS-IS's commands and metrics. */
#pragma once

#include "srv6d/node/listing.h"

handler serve_isis, serve_isis_database, serve_topology, serve_topology_dot;
void metrics_print_isis(FILE *out, const void *instance, const struct router *router);
