/*
 * A set of pointers, found by their hashes, for objects too small and too many to carry a hash_link. The
 * hashes lie side by side, so a search for something new touches no object, and neither does growth. Only one
 * thread may use it.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* All zero is empty, and an empty one holds no memory. */
struct hash_set {
    void **items;         /* NULL in a free slot. The slots' hashes follow them */
    uint32_t size, count; /* the first is a power of two */
};

/*
 * To move items in the order of their slots into another set, give them other hashes there. With the same
 * ones they would pile up in one run while that set is small.
 */
void hash_set_add(struct hash_set *set, void *item, uint32_t hash);
/* It is there, by that hash. */
void hash_set_remove(struct hash_set *set, const void *item, uint32_t hash);

/* A free slot's is zero. */
static inline uint32_t *hash_set_hashes(const struct hash_set *set)
{
    return (uint32_t *)(set->items + set->size);
}

static inline uint32_t hash_set_kept(uint32_t hash)
{
    return hash | 1U << 31;
}

/* Makes a later search or addition faster. */
__attribute__((always_inline)) static inline void hash_set_prefetch(const struct hash_set *set, uint32_t hash)
{
    if (!set->count)
        return;
    __builtin_prefetch(&hash_set_hashes(set)[hash & (set->size - 1)]);
    __builtin_prefetch(&set->items[hash & (set->size - 1)]);
}

/* The first item with this hash from the slot `*step` on, or NULL. A search begins at the step `hash`. */
static inline void *hash_set_match(const struct hash_set *set, uint32_t hash, uint32_t *step)
{
    while (set->count) {
        uint32_t slot = (*step)++ & (set->size - 1), found = hash_set_hashes(set)[slot];
        if (found == hash_set_kept(hash))
            return set->items[slot];
        if (!found)
            break;
    }
    return NULL;
}

/* The first item from the slot `*slot` on, or NULL. */
static inline void *hash_set_next(const struct hash_set *set, uint32_t *slot)
{
    while (*slot < set->size)
        if (set->items[(*slot)++])
            return set->items[*slot - 1];
    return NULL;
}

/* In both, the body must not change the set. */
#define HASH_SET_EACH_MATCH(type, item, set, hash)             \
    for (uint32_t step_ = (hash), once_ = 1; once_; once_ = 0) \
        for (__typeof__(type) *(item); ((item) = hash_set_match(set, hash, &step_));)

#define HASH_SET_EACH(type, item, set)                    \
    for (uint32_t slot_ = 0, once_ = 1; once_; once_ = 0) \
        for (__typeof__(type) *(item); ((item) = hash_set_next(set, &slot_));)
