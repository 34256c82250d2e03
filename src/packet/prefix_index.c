/* A plain map from prefixes to pointers, with longest match, for one thread. */
#include "srv6d/packet/prefix_index.h"

#include <stdlib.h>

#include "srv6d/lib/hash.h"
#include "srv6d/lib/memory.h"

/* The slot that holds the prefix, or the empty one where it would go. */
static struct prefix_entry *find_slot(const struct prefix_index *index, const struct ip_prefix *prefix)
{
    for (uint64_t i = hash_bytes(0, prefix, sizeof(*prefix));; i++) {
        struct prefix_entry *slot = &index->slots[i & (index->size - 1)];
        if (!slot->prefix.addr.family || SAME(&slot->prefix, prefix))
            return slot;
    }
}

static void grow(struct prefix_index *index)
{
    struct prefix_index old = *index;
    index->size = old.size ? 2 * old.size : 4;
    index->slots = memory_new(index->size * sizeof(struct prefix_entry));
    for (size_t i = 0; i < old.size; i++) {
        if (old.slots[i].prefix.addr.family)
            *find_slot(index, &old.slots[i].prefix) = old.slots[i];
    }
    free(old.slots);
}

struct prefix_entry *prefix_index_add(struct prefix_index *index, const struct ip_prefix *prefix,
                                      const void *value)
{
    struct ip_prefix network = prefix_of(&prefix->addr, prefix->length);
    if (2 * index->count >= index->size)
        grow(index);
    struct prefix_entry *slot = find_slot(index, &network);
    if (!slot->prefix.addr.family) {
        *slot = (struct prefix_entry){network, value};
        index->lengths[network.length / 64] |= UINT64_C(1) << network.length % 64;
        index->count++;
    }
    return slot;
}

const struct prefix_entry *prefix_index_match(const struct prefix_index *index, const struct ip_addr *addr,
                                              const struct prefix_entry *after)
{
    for (unsigned length = after ? after->prefix.length : family_bits(addr->family) + 1; length--;) {
        if (!(index->lengths[length / 64] >> length % 64 & 1))
            continue;
        struct ip_prefix network = prefix_of(addr, length);
        const struct prefix_entry *slot = find_slot(index, &network);
        if (slot->prefix.addr.family)
            return slot;
    }
    return NULL;
}

const void *prefix_index_find(const struct prefix_index *index, const struct ip_addr *addr)
{
    const struct prefix_entry *entry = prefix_index_match(index, addr, NULL);
    return entry ? entry->value : NULL;
}

void prefix_index_free(struct prefix_index *index)
{
    free(index->slots);
    *index = (struct prefix_index){0};
}
