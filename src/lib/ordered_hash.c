/* A hash table that grows and shrinks while other threads read it. */
#include "srv6d/lib/ordered_hash.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/retire.h"

enum {
    BITS_MIN = 3,
    BITS_PER_RESIZE = 2,
    BUCKETS_PER_LINK_MAX = 16,
    PREFETCH_BUCKETS = 16
};

static size_t bucket_count(const struct ordered_buckets *buckets)
{
    return (size_t)1 << (64 - buckets->shift);
}

static struct ordered_buckets *buckets_new(unsigned bits)
{
    struct ordered_buckets *buckets = memory_new(sizeof(*buckets) + (sizeof(void *) << bits));
    buckets->shift = 64 - bits;
    return buckets;
}

void ordered_hash_init(struct ordered_hash *table)
{
    *table = (struct ordered_hash){.buckets = buckets_new(BITS_MIN)};
}

void ordered_hash_free(struct ordered_hash *table)
{
    free(table->buckets);
    *table = (struct ordered_hash){0};
}

/* Each link is a cache miss, and the buckets say where later ones are. */
struct hash_link *ordered_hash_next(const struct ordered_hash *table, const struct hash_link *link)
{
    if (!link)
        return SHARED_GET(table->first);
    const struct ordered_buckets *buckets = SHARED_GET(table->buckets);
    size_t ahead = (link->hash >> buckets->shift) + PREFETCH_BUCKETS;
    for (size_t i = ahead; i < ahead + 3 && i < bucket_count(buckets); i++)
        __builtin_prefetch(SHARED_GET(buckets->heads[i]));
    return SHARED_GET(link->next);
}

struct hash_link *ordered_hash_seek(const struct ordered_hash *table, uint64_t hash)
{
    const struct ordered_buckets *buckets = SHARED_GET(table->buckets);
    struct hash_link *link = NULL;
    for (size_t i = hash >> buckets->shift; !link && i < bucket_count(buckets); i++)
        link = SHARED_GET(buckets->heads[i]);
    while (link && link->hash < hash)
        link = SHARED_GET(link->next);
    return link;
}

static void resize(struct ordered_hash *table, unsigned bits)
{
    struct ordered_buckets *old = table->buckets, *buckets = buckets_new(bits);
    for (struct hash_link *link = NULL; (link = ordered_hash_next(table, link));)
        if (!buckets->heads[link->hash >> buckets->shift])
            buckets->heads[link->hash >> buckets->shift] = link;
    SHARED_SET(table->buckets, buckets);
    retire(old);
}

/* The pointer that leads to the first link whose hash is at least this one. */
static struct hash_link **place_of(struct ordered_hash *table, uint64_t hash)
{
    struct hash_link **heads = table->buckets->heads, **place = &table->first;
    for (size_t i = (hash >> table->buckets->shift) + 1; i--;) {
        if (heads[i] && heads[i]->hash < hash) {
            place = &heads[i]->next;
            break;
        }
    }
    while (*place && (*place)->hash < hash)
        place = &(*place)->next;
    return place;
}

void ordered_hash_insert(struct ordered_hash *table, struct hash_link *link, uint64_t hash)
{
    if (table->count >= bucket_count(table->buckets))
        resize(table, 64 - table->buckets->shift + BITS_PER_RESIZE);
    struct hash_link **place = place_of(table, hash);
    struct hash_link **head = &table->buckets->heads[hash >> table->buckets->shift];
    link->hash = hash;
    link->next = *place;
    SHARED_SET(*place, link);
    if (!*head || *head == link->next)
        SHARED_SET(*head, link);
    SHARED_SET(table->count, table->count + 1);
}

/* A sweep empties the buckets behind it, so it goes on from its last removal rather than search them. */
void ordered_hash_remove(struct ordered_hash *table, struct hash_link *link)
{
    unsigned shift = table->buckets->shift;
    struct hash_link **last = table->last_removal;
    struct hash_link **place = last && *last == link ? last : place_of(table, link->hash);
    struct hash_link **head = &table->buckets->heads[link->hash >> shift], *next = link->next;
    while (*place && *place != link)
        place = &(*place)->next;
    SHARED_SET(*place, next);
    table->last_removal = place;
    if (*head == link)
        SHARED_SET(*head, next && next->hash >> shift == link->hash >> shift ? next : NULL);
    SHARED_SET(table->count, table->count - 1);
    if (64 - shift > BITS_MIN && table->count < bucket_count(table->buckets) / BUCKETS_PER_LINK_MAX)
        resize(table, 64 - shift - BITS_PER_RESIZE);
}
