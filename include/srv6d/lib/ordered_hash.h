/*
 * A hash table that grows and shrinks while other threads read it. All links form one list, in the order of
 * their hashes, and each bucket points to the first link of a range. So a resize replaces the buckets and
 * touches no link, and a walk can stop at any hash and go on later. There is one writer at a time.
 */
#pragma once

#include "srv6d/lib/hash.h"

struct ordered_buckets {
    unsigned shift; /* a hash's first bits choose its bucket */
    struct hash_link *heads[];
};

struct ordered_hash {
    struct ordered_buckets *buckets;
    struct hash_link *first;
    struct hash_link **last_removal; /* the pointer that led to that link */
    size_t count;
};

void ordered_hash_init(struct ordered_hash *table);
/* The caller frees the links. */
void ordered_hash_free(struct ordered_hash *table);

/* It comes before those with the same hash. This and the next may retire the buckets. */
void ordered_hash_insert(struct ordered_hash *table, struct hash_link *link, uint64_t hash);
/* A reader may still stand on the link, so the caller retires it rather than frees it. */
void ordered_hash_remove(struct ordered_hash *table, struct hash_link *link);

/* The link after `link`, which may have been removed; the first after NULL. */
struct hash_link *ordered_hash_next(const struct ordered_hash *table, const struct hash_link *link);
/* The first link whose hash is at least this one, or NULL. */
struct hash_link *ordered_hash_seek(const struct ordered_hash *table, uint64_t hash);

static inline struct hash_link *ordered_hash_match(struct hash_link *link, uint64_t hash)
{
    while (link && link->hash < hash)
        link = SHARED_GET(link->next);
    return link && link->hash == hash ? link : NULL;
}

static inline struct hash_link *ordered_hash_find(const struct ordered_hash *table, uint64_t hash)
{
    const struct ordered_buckets *buckets = SHARED_GET(table->buckets);
    return ordered_hash_match(SHARED_GET(buckets->heads[hash >> buckets->shift]), hash);
}

#define ORDERED_HASH_EACH_MATCH(link, table, wanted)                         \
    for (struct hash_link * (link) = ordered_hash_find(table, wanted); link; \
         (link) = ordered_hash_match(SHARED_GET((link)->next), wanted))
