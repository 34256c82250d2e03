/* A shared library that is loaded only when something needs it. */
#pragma once

#include "srv6d/lib/problem.h"

struct library_symbol {
    const char *name; /* NULL ends the list */
    void **pointer;
};

struct library {
    const char *need;     /* the start of the error */
    const char *files[2]; /* the first that opens is taken */
    const struct library_symbol *symbols;
    void *handle;
    bool is_loaded;
};

/* Once it has succeeded it writes nothing, so other threads may be calling through the pointers. */
bool library_load(struct library *library, struct problem *problem);
