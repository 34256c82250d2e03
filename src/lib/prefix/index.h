/*
 * A very large table's shortcut past its trie, where each level is another wait for memory. It holds the
 * answers for whole blocks of addresses: IPv4 /16s down to the /24, and IPv6 /32s down to the /48. Wherever
 * it has none, the trie is asked. So an edit only has to erase its blocks, and they are filled in later.
 */
#pragma once

#include "srv6d/lib/hash.h"
#include "srv6d/lib/prefix/table.h"

/* An answer is the number of a value. */
enum {
    ANSWER_NONE = 0,
    ANSWER_IS_LINE = 0x8000, /* no answer yet: the rest is the place of the block's next line */
    LINE_RANGES = 16,
    BLOCK_PROBES_MAX = 16,
};

/* One cache line of a B-tree of ranges. A short one repeats its last. */
struct range_line {
    uint16_t starts[LINE_RANGES], answers[LINE_RANGES];
};

struct block6 {
    uint32_t key;    /* zero: the cell is free */
    uint16_t answer; /* for all of it, if it has no lines */
    bool is_stale;
    const struct range_line *lines; /* the root first */
};

struct block6_map {
    size_t mask, used;
    struct block6 cells[];
};

struct lookup_index {
    uint16_t *answers4;         /* one for each /24 */
    struct block6_map *blocks6; /* an index has one of the two */
    /* A number keeps its meaning for as long as the index lasts. */
    const void *values[ANSWER_IS_LINE];
    /* The rest is the writer's. */
    struct range_line *lines; /* of all blocks. Readers may be in an erased block's, so none is used twice */
    size_t line_count, line_room;
    uint16_t numbers[2 * ANSWER_IS_LINE]; /* a hash table of the values */
    size_t value_count;
    uint8_t *states4;
    VECTOR(uint32_t) stale;
    struct ip_prefix surveyed; /* the last that a new index has seen of its table */
    bool is_surveyed, has_overflowed;
    size_t edits;
};

static inline size_t block6_home(const struct block6_map *map, uint32_t key)
{
    return hash_mix(0, key) & map->mask;
}

static inline struct block6 *block6_find(struct block6_map *map, uint32_t key)
{
    for (size_t at = block6_home(map, key), end = at + BLOCK_PROBES_MAX; at < end; at++) {
        struct block6 *cell = &map->cells[at & map->mask];
        uint32_t present = SHARED_GET(cell->key);
        if (!present || LIKELY(present == key))
            return present ? cell : NULL;
    }
    return NULL;
}

/* Before the prefix changes in the table. */
void lookup_index_erase(struct lookup_index *index, const struct ip_prefix *prefix, size_t table_count);
void lookup_index_free(void *index);
