/*
 * From a key's hash to the numbers of the entries that may have it. The bits of a slot that its number does
 * not need hold a tag from the hash, so a search for a new key seldom touches an entry. A large index is cut
 * into shards that grow one at a time.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct bgp_shard {
    uint32_t *slots; /* an empty one is zero */
    uint32_t mask, count;
    uint32_t tag_mask;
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
static inline uint32_t *bgp_shard_slot(const struct bgp_shard *shard, uint32_t step)
{
    return &shard->slots[step & shard->mask];
}

/* The product's high bits depend on all those of the hash, and not just on those that chose the shard. */
static inline uint32_t bgp_shard_tag(const struct bgp_shard *shard, uint32_t hash)
{
    return hash * 0x9e3779b1U & shard->tag_mask;
}

/* Gives the hashes of some entries. The index asks for several at once, so that their cache misses overlap.
 */
struct bgp_hasher {
    void (*hash)(const void *context, const uint32_t *numbers, size_t count, uint32_t *hashes);
    const void *context;
};

void bgp_index_init(struct bgp_index *index);
void bgp_index_free(struct bgp_index *index);
void bgp_index_add(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher);
/* It is there. */
void bgp_index_remove(struct bgp_index *index, uint32_t hash, uint32_t number, struct bgp_hasher hasher);
