/*
 * From a key's hash to the numbers of the entries that may have it. The hashes lie in the slots, so neither a
 * search for a new key nor growth touches an entry. A large index is cut into shards that grow one at a time.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct bgp_slot {
    uint32_t hash, number; /* an empty one has the number zero */
};

struct bgp_shard {
    struct bgp_slot *slots;
    uint32_t mask, count;
};

struct bgp_index {
    struct bgp_shard *shards;
    uint32_t mask;
    uint32_t moved; /* counts the slots that growth has copied */
};

/* To gcc a function that only prefetches has no effect, and it leaves out the calls. The asm prevents that.
 */
static inline void bgp_prefetch(const void *memory)
{
    __builtin_prefetch(memory);
    __asm__ volatile("");
}

static inline struct bgp_shard *bgp_index_shard(const struct bgp_index *index, uint32_t hash)
{
    return &index->shards[hash >> 24 & index->mask];
}

/* A search begins at the step `hash`, and goes up to the first empty slot. */
static inline struct bgp_slot *bgp_shard_slot(const struct bgp_shard *shard, uint32_t step)
{
    return &shard->slots[step & shard->mask];
}

void bgp_index_init(struct bgp_index *index);
void bgp_index_free(struct bgp_index *index);
void bgp_index_add(struct bgp_index *index, struct bgp_slot slot);
/* It is there. */
void bgp_index_remove(struct bgp_index *index, struct bgp_slot slot);
