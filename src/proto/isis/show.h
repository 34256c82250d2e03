/*
 * IS-IS's commands and metrics. They only read the instance: `show isis` its circuits, `show isis database`
 * its LSPs, and `show topology` the nodes that the last SPF reached. A long answer is made in steps, and each
 * finds its place again by id, since the database may change between two.
 */
#pragma once

#include "srv6d/node/listing.h"

handler serve_isis, serve_isis_database, serve_isis_algorithms, serve_topology, serve_topology_dot;
void metrics_print_isis(FILE *out, const void *instance, const struct router *router);
