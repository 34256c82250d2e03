/* From a key's hash to the numbers of the entries that may have it. */
#include "srv6d/proto/bgp/index.h"

#include <stdbool.h>
#include <stdlib.h>

#include "srv6d/lib/memory.h"

enum {
    FIRST_SLOTS = 16,
    GROWTH = 4, /* since it fetches each entry from memory */
    SHARDS = 64,
    UNSHARDED_SLOTS_MAX = 1 << 14,
    HASHED_AT_ONCE = 64
};

static struct bgp_shard shard_new(uint32_t slots)
{
    return (struct bgp_shard){
        .slots = memory_new(slots * sizeof(uint32_t)), .mask = slots - 1, .tag_mask = UINT32_MAX};
}

static void index_make(struct bgp_index *index, uint32_t shards, uint32_t slots)
{
    *index = (struct bgp_index){.shards = memory_new(shards * sizeof(struct bgp_shard)), .mask = shards - 1};
    for (size_t i = 0; i < shards; i++)
        index->shards[i] = shard_new(slots);
}

void bgp_index_init(struct bgp_index *index)
{
    index_make(index, 1, FIRST_SLOTS);
}

void bgp_index_free(struct bgp_index *index)
{
    for (size_t i = 0; i <= index->mask; i++)
        free(index->shards[i].slots);
    free(index->shards);
}

static uint32_t number_at(const struct bgp_shard *shard, uint32_t step)
{
    return *bgp_shard_slot(shard, step) & ~shard->tag_mask;
}

/* Leaves room for numbers eight times as high, so that this is seldom needed. */
static void shorten_tags(struct bgp_shard *shard, uint32_t number)
{
    uint32_t tag_mask = (uint32_t)(UINT64_MAX << (32 - __builtin_clz(number) + 3));
    for (size_t i = 0; shard->count && i <= shard->mask; i++)
        shard->slots[i] &= tag_mask | ~shard->tag_mask;
    shard->tag_mask = tag_mask;
}

static void put(struct bgp_shard *shard, uint32_t hash, uint32_t number)
{
    uint32_t step = hash;
    if (number & shard->tag_mask)
        shorten_tags(shard, number);
    while (*bgp_shard_slot(shard, step))
        step++;
    *bgp_shard_slot(shard, step) = bgp_shard_tag(shard, hash) | number;
    shard->count++;
}

static void add_to_shard(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher);

/* Adds all that a shard has to the index, which no longer has that shard, and frees its slots. */
static void take_over(struct bgp_index *index, const struct bgp_shard *old, struct bgp_hasher hasher)
{
    for (uint32_t step = 0; step <= old->mask;) {
        uint32_t numbers[HASHED_AT_ONCE], hashes[HASHED_AT_ONCE];
        size_t count = 0;
        for (; step <= old->mask && count < HASHED_AT_ONCE; step++) {
            numbers[count] = number_at(old, step);
            count += numbers[count] != 0;
        }
        hasher.hash(hasher.context, numbers, count, hashes);
        for (size_t i = 0; i < count; i++)
            add_to_shard(index, hashes[i], numbers[i], hasher);
    }
    index->moved += old->count;
    free(old->slots);
}

/* With sixteen slots to a cache line, a shard may be fuller than most tables. */
static bool is_full(const struct bgp_shard *shard)
{
    return shard->count >= (shard->mask + 1) / 16 * 13;
}

static void add_to_shard(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher)
{
    struct bgp_shard *shard = bgp_index_shard(index, hash);
    if (is_full(shard)) {
        struct bgp_shard old = *shard;
        *shard = shard_new(GROWTH * (old.mask + 1));
        shard->tag_mask = old.tag_mask;
        take_over(index, &old, hasher);
    }
    put(shard, hash, number);
}

static void cut_into_shards(struct bgp_index *index, struct bgp_hasher hasher)
{
    struct bgp_index old = *index;
    index_make(index, SHARDS, 2 * UNSHARDED_SLOTS_MAX / SHARDS);
    index->moved = old.moved;
    take_over(index, old.shards, hasher);
    free(old.shards);
}

void bgp_index_add(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher)
{
    if (!index->mask && is_full(index->shards) && index->shards->mask + 1 == UNSHARDED_SLOTS_MAX)
        cut_into_shards(index, hasher);
    add_to_shard(index, hash, number, hasher);
}

/* Each later slot whose search passes the hole moves into it. */
void bgp_index_remove(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher)
{
    struct bgp_shard *shard = bgp_index_shard(index, hash);
    uint32_t hole = hash;
    while (number_at(shard, hole) != number)
        hole++;
    for (uint32_t step = hole + 1; *bgp_shard_slot(shard, step);) {
        uint32_t numbers[HASHED_AT_ONCE], hashes[HASHED_AT_ONCE];
        size_t count = 0;
        while (count < HASHED_AT_ONCE && (numbers[count] = number_at(shard, step + (uint32_t)count)))
            count++;
        hasher.hash(hasher.context, numbers, count, hashes);
        for (size_t i = 0; i < count; i++, step++) {
            if (((step - hashes[i]) & shard->mask) >= step - hole) {
                *bgp_shard_slot(shard, hole) = *bgp_shard_slot(shard, step);
                hole = step;
            }
        }
    }
    *bgp_shard_slot(shard, hole) = 0;
    shard->count--;
}
