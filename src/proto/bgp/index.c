/* From a key's hash to the numbers of the entries that may have it. */
#include "srv6d/proto/bgp/index.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"

enum {
    FIRST_SLOTS = 16,
    SHARDS = 64,
    UNSHARDED_SLOTS_MAX = 1 << 14
};

static struct bgp_shard shard_new(uint32_t slots)
{
    return (struct bgp_shard){.slots = memory_new(slots * sizeof(struct bgp_slot)), .mask = slots - 1};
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

static void put(struct bgp_shard *shard, struct bgp_slot slot)
{
    uint32_t step = slot.hash;
    while (bgp_shard_slot(shard, step)->number)
        step++;
    *bgp_shard_slot(shard, step) = slot;
    shard->count++;
}

static void grow(struct bgp_shard *shard)
{
    struct bgp_shard old = *shard;
    *shard = shard_new(2 * (old.mask + 1));
    for (size_t i = 0; i <= old.mask; i++)
        if (old.slots[i].number)
            put(shard, old.slots[i]);
    free(old.slots);
}

static void add_to_shard(struct bgp_index *index, struct bgp_slot slot)
{
    struct bgp_shard *shard = bgp_index_shard(index, slot.hash);
    if (shard->count >= shard->mask - shard->mask / 4) {
        index->moved += shard->count;
        grow(shard);
    }
    put(shard, slot);
}

static void cut_into_shards(struct bgp_index *index)
{
    struct bgp_index old = *index;
    index_make(index, SHARDS, 2 * UNSHARDED_SLOTS_MAX / SHARDS);
    for (size_t i = 0; i <= old.shards->mask; i++)
        if (old.shards->slots[i].number)
            add_to_shard(index, old.shards->slots[i]);
    index->moved = old.moved + old.shards->count;
    bgp_index_free(&old);
}

void bgp_index_add(struct bgp_index *index, struct bgp_slot slot)
{
    if (!index->mask && index->shards->count >= UNSHARDED_SLOTS_MAX / 4 * 3)
        cut_into_shards(index);
    add_to_shard(index, slot);
}

/* Each later slot whose search passes the hole moves into it. */
void bgp_index_remove(struct bgp_index *index, struct bgp_slot slot)
{
    struct bgp_shard *shard = bgp_index_shard(index, slot.hash);
    uint32_t hole = slot.hash;
    while (bgp_shard_slot(shard, hole)->number != slot.number)
        hole++;
    for (uint32_t step = hole + 1; bgp_shard_slot(shard, step)->number; step++) {
        const struct bgp_slot *later = bgp_shard_slot(shard, step);
        if (((step - later->hash) & shard->mask) >= step - hole) {
            *bgp_shard_slot(shard, hole) = *later;
            hole = step;
        }
    }
    *bgp_shard_slot(shard, hole) = (struct bgp_slot){0};
    shard->count--;
}
