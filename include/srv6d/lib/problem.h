/* Why something failed, in words for the user. */
#pragma once

#include <stdbool.h>

struct problem {
    char text[1024];
};

/* Always false, so that a check can end with `return problem_set(...)`. */
__attribute__((format(printf, 2, 3))) bool problem_set(struct problem *problem, const char *format, ...);
