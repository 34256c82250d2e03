/* The router's metrics, and after them the routing protocols'. */
#pragma once

#include "srv6d/show/show.h"

/* All zero is the start. A reload makes it useless. */
struct metrics_cursor {
    size_t family, position;
};

/* Prints a few more lines. True after the last. */
bool metrics_print_more(FILE *out, const struct node *node, struct metrics_cursor *cursor);

/* A family's HELP and TYPE. One whose name ends in _total is a counter. */
void metric_print_head(FILE *out, const char *name, const char *help);
/* `before`, then ="value" with its escapes, then `after`. */
void metric_print_label(FILE *out, const char *before, const char *value, const char *after);

void metrics_print_isis(FILE *out, const void *instance, const struct router *router);
void metrics_print_bgp(FILE *out, const void *instance, const struct router *router);
void metrics_print_verify(FILE *out, const void *instance, const struct router *router);
