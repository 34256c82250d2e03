/* Hashing, and a chained table that one writer changes while others read it. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <urcu/compiler.h>

#include "srv6d/lib/shared.h"

/* Folds a 128-bit product, so that every input bit reaches every output bit. */
static inline uint64_t hash_pair(uint64_t a, uint64_t b)
{
    unsigned __int128 product = (unsigned __int128)(a ^ 0x2d358dccaa6c78a5U) * (b ^ 0x9e3779b97f4a7c15U);
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t hash_mix(uint64_t state, uint64_t word)
{
    return hash_pair(state ^ word, 0);
}

uint64_t hash_bytes(uint64_t state, const void *bytes, size_t length);

static inline uint64_t hash_text(uint64_t state, const char *text)
{
    return hash_bytes(state, text, strlen(text));
}

/* Embedded in whatever the table holds. */
struct hash_link {
    struct hash_link *next;
    uint64_t hash;
};

struct hash_table {
    struct hash_link **buckets;
    size_t mask;
    size_t count;
};

/* `buckets` is a power of two. Untouched buckets cost no resident memory. */
void hash_init(struct hash_table *table, size_t buckets);
void hash_free(struct hash_table *table);
void hash_insert(struct hash_table *table, struct hash_link *link, uint64_t hash);
/* A reader may still stand on the link, so the caller retires it rather than frees it. */
void hash_remove(struct hash_table *table, struct hash_link *link);
/* Adds buckets when the chains are long. Only for a table that no other thread reads. */
void hash_grow(struct hash_table *table);
/* The reverse, down to `least` buckets. */
void hash_shrink(struct hash_table *table, size_t least);
/* The link after `link` in no particular order; the first after NULL. `link` may have been removed. */
struct hash_link *hash_next(const struct hash_table *table, const struct hash_link *link);

#define HASH_EACH_MATCH(link, table, wanted)                                             \
    for (struct hash_link * (link) =                                                     \
             hash_match(SHARED_GET((table)->buckets[(wanted) & (table)->mask]), wanted); \
         link; (link) = hash_match(SHARED_GET((link)->next), wanted))

static inline struct hash_link *hash_match(struct hash_link *link, uint64_t hash)
{
    while (link && link->hash != hash)
        link = SHARED_GET(link->next);
    return link;
}
