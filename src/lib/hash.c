/* Hashing, and a chained table that one writer changes while others read it. */
#include "srv6d/lib/hash.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"

uint64_t hash_bytes(uint64_t state, const void *bytes, size_t length)
{
    const uint8_t *next = bytes;
    uint64_t word;
    for (; length >= sizeof(word); length -= sizeof(word), next += sizeof(word)) {
        memcpy(&word, next, sizeof(word));
        state = hash_mix(state, word);
    }
    word = length;
    while (length--)
        word = word << 8 | *next++;
    return hash_mix(state, word);
}

void hash_init(struct hash_table *table, size_t buckets)
{
    *table = (struct hash_table){.buckets = memory_new(buckets * sizeof(void *)), .mask = buckets - 1};
}

void hash_free(struct hash_table *table)
{
    free(table->buckets);
    *table = (struct hash_table){0};
}

void hash_insert(struct hash_table *table, struct hash_link *link, uint64_t hash)
{
    struct hash_link **bucket = &table->buckets[hash & table->mask];
    link->hash = hash;
    link->next = *bucket;
    SHARED_SET(*bucket, link);
    SHARED_SET(table->count, table->count + 1);
}

void hash_remove(struct hash_table *table, struct hash_link *link)
{
    struct hash_link **place = &table->buckets[link->hash & table->mask];
    while (*place != link)
        place = &(*place)->next;
    SHARED_SET(*place, link->next);
    SHARED_SET(table->count, table->count - 1);
}

static void rehash(struct hash_table *table, size_t buckets)
{
    struct hash_table resized;
    hash_init(&resized, buckets);
    for (size_t i = 0; i <= table->mask; i++) {
        __builtin_prefetch(table->buckets[(i + 16) & table->mask]);
        const struct hash_link *nearer = table->buckets[(i + 8) & table->mask];
        __builtin_prefetch(i + 8 <= table->mask && nearer ? nearer->next : NULL);
        for (struct hash_link *link = table->buckets[i], *next; link; link = next) {
            next = link->next;
            hash_insert(&resized, link, link->hash);
        }
    }
    hash_free(table);
    *table = resized;
}

void hash_grow(struct hash_table *table)
{
    if (table->count > table->mask)
        rehash(table, (table->mask + 1) * 4);
}

void hash_shrink(struct hash_table *table, size_t least)
{
    size_t buckets = table->mask + 1;
    while (buckets / 4 >= least && table->count < buckets / 16)
        buckets /= 4;
    if (buckets <= table->mask)
        rehash(table, buckets);
}

struct hash_link *hash_next(const struct hash_table *table, const struct hash_link *link)
{
    if (!SHARED_GET(table->count))
        return NULL;
    struct hash_link *next = link ? SHARED_GET(link->next) : NULL;
    for (size_t i = link ? (link->hash & table->mask) + 1 : 0; !next && i <= table->mask; i++)
        next = SHARED_GET(table->buckets[i]);
    return next;
}
