/* Finds what a config says twice: the first line to claim some bytes keeps them. */
#pragma once

#include "srv6d/config/syntax/errors.h"
#include "srv6d/lib/hash.h"

struct claim {
    struct hash_link link;
    const void *scope;
    line_id line;
    void *holder;
    size_t length;
    uint8_t bytes[];
};

/* `scope` is any pointer that sets one kind of claim apart, such as the list that the bytes go into. */
const struct claim *claim_find(const struct hash_table *claims, const void *scope, const void *bytes,
                               size_t length);
/* The earlier claim, or NULL after making this one. */
const struct claim *claim_make(struct hash_table *claims, const void *scope, const void *bytes, size_t length,
                               line_id line, void *holder);
/* Frees a table whose links each start a block from malloc. */
void claims_free(struct hash_table *claims);
