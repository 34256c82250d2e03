/* Gives a file new contents in one step: a reader or a crash finds the old file whole, or the new. */
#pragma once

#include <stddef.h>

#include "srv6d/lib/problem.h"

/* True also if there is no such file yet. `path` does not end in a symbolic link. */
bool file_can_be_replaced(const char *path, bool *exists, struct problem *problem);
/* The owner, group, mode and access list stay. A new file is its owner's alone. */
bool file_replace(const char *path, const char *text, size_t length, struct problem *problem);
/* Gives the file a second name, PATH.N.bak with the first free N. For free(), or NULL. */
char *file_keep_copy(const char *path, struct problem *problem);
