/*
 * Regular expressions over the text of an AS path, in the dialect of routers: POSIX extended, with `_` for
 * the edge of a number. Peers choose that text, so a match never goes back and never allocates: it reads each
 * character once, and keeps the set of places in the expression that it may have reached.
 */
#pragma once

#include <stdint.h>

#include "srv6d/lib/problem.h"

enum {
    AS_EXPRESSION_OCTETS_MAX = 1024,
    AS_EXPRESSION_SYMBOLS_MAX = 256 /* characters and classes, once each count in braces is written out */
};

struct as_expression;

/* For free(). NULL with a problem that can follow the quoted expression. */
struct as_expression *as_expression_compile(const char *text, struct problem *problem);
/* Does it match anywhere in a path such as "65001 65002 {1 2}"? */
bool as_expression_matches(const struct as_expression *expression, const char *path);
