/* How the reader of a config gets at files. Its host provides this. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "srv6d/lib/vector.h"

struct file_facts {
    bool is_directory, is_regular;
    size_t size;
    uint64_t device, inode; /* equal for two paths of one file */
};

/* The caller frees each path, and the list. */
typedef VECTOR(char *) path_list;

/* Each fails with errno set. */
struct config_files {
    /* Only with `may_wait` does a FIFO wait for its writer. */
    FILE *(*open)(void *context, const char *path, bool may_wait, struct file_facts *facts);
    /* Adds the matches of a glob(7) pattern, in byte order. Having none is no failure. */
    bool (*list)(void *context, const char *pattern, path_list *paths);
    void *context;
};
