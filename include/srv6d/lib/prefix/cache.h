/*
 * One thread's recent answers from tables that are too many or too large for the processor's cache, and too
 * small for an index. An answer is one read, where the trie has one for each level, each in another page.
 * It names its table by the version, so none can be stale.
 */
#pragma once

#include "srv6d/lib/prefix/table.h"

enum {
    PREFIX_CACHE_BITS = 14,
    /* Smaller tables stay in the processor's cache, even a hundred VRFs' worth. */
    PREFIX_TABLE_LARGE = 512
};

struct prefix_answer {
    uint64_t version;
    struct prefix_key key;
    const void *value;
};

struct prefix_cache_line {
    _Alignas(64) struct prefix_answer answers[2]; /* the newer first */
};

/* All zero is an empty one. */
struct prefix_cache {
    struct prefix_cache_line *lines;
    void *memory; /* which has them at its first aligned address */
};

/* As prefix_table_lookup(). */
const void *prefix_cache_lookup(struct prefix_cache *cache, const struct prefix_table *table,
                                struct prefix_key key);
/* Starts fetching what the lookup will read first. The earlier, the less is left to wait for. */
void prefix_query_prefetch(struct prefix_cache *cache, const struct prefix_query *query);
/* Up to 64 lookups in step with each other, so that their cache misses overlap. */
void prefix_table_lookup_many(struct prefix_cache *cache, struct prefix_query *queries, size_t count);
void prefix_cache_free(struct prefix_cache *cache);
