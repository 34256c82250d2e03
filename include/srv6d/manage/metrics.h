/* The router's metrics, and after them the routing protocols'. */
#pragma once

#include "srv6d/node/node.h"

/* All zero is the start. A reload makes it useless. */
struct metrics_cursor {
    size_t family, position;
};

/* Prints a few more lines. True after the last. */
bool metrics_print_more(FILE *out, const struct node *node, struct metrics_cursor *cursor);
