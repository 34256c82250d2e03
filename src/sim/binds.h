/* The files that a lab's node sees: this machine's, with the node's binds on top. */
#pragma once

#include "srv6d/config/syntax/files.h"

/* With neither a source nor a text, it is an empty folder. */
struct bind {
    char *target, *source, *text;
};

struct binds {
    struct config_files files;
    VECTOR(struct bind) list;
};

void binds_init(struct binds *binds);
void binds_free(struct binds *binds);
/* Copies its texts. It replaces a bind that has the same target, which is absolute and has no `.` or `..`. */
void binds_put(struct binds *binds, const char *target, const char *source, const char *text);
/* The bind that holds a node's path, or NULL. */
const struct bind *binds_find(const struct binds *binds, const char *path);
/* Where a node's path is on this machine, for free(). NULL if it is no file here. */
char *binds_source_of(const struct binds *binds, const char *path);
