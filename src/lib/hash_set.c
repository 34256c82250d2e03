/* A set of pointers with open addressing. */
#include "srv6d/lib/hash_set.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"

enum {
    FIRST_SIZE = 2
};

static void put(struct hash_set *set, void *item, uint32_t hash)
{
    uint32_t *hashes = hash_set_hashes(set), slot = hash & (set->size - 1);
    while (hashes[slot])
        slot = (slot + 1) & (set->size - 1);
    hashes[slot] = hash_set_kept(hash);
    set->items[slot] = item;
    set->count++;
}

static void resize(struct hash_set *set, uint32_t size)
{
    struct hash_set old = *set;
    *set = (struct hash_set){memory_new(size * (sizeof(void *) + sizeof(uint32_t))), size, 0};
    for (uint32_t slot = 0; slot < old.size; slot++)
        if (old.items[slot])
            put(set, old.items[slot], hash_set_hashes(&old)[slot]);
    free(old.items);
}

/* A search reads sixteen hashes to a cache line, so the set may be fuller than most. */
void hash_set_add(struct hash_set *set, void *item, uint32_t hash)
{
    if (16 * (set->count + UINT64_C(1)) > 13 * (uint64_t)set->size)
        resize(set, set->size ? 2 * set->size : FIRST_SIZE);
    put(set, item, hash);
}

/* Each later slot whose search passes the hole moves into it. */
void hash_set_remove(struct hash_set *set, const void *item, uint32_t hash)
{
    uint32_t *hashes = hash_set_hashes(set), mask = set->size - 1, hole = hash;
    while (set->items[hole & mask] != item)
        hole++;
    for (uint32_t step = hole + 1; hashes[step & mask]; step++) {
        if (((step - hashes[step & mask]) & mask) >= step - hole) {
            hashes[hole & mask] = hashes[step & mask];
            set->items[hole & mask] = set->items[step & mask];
            hole = step;
        }
    }
    hashes[hole & mask] = 0;
    set->items[hole & mask] = NULL;
    if (!--set->count) {
        free(set->items);
        *set = (struct hash_set){0};
    } else if (set->count < set->size / 8) {
        resize(set, set->size / 4);
    }
}
