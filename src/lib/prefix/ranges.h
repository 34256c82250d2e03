/* What a trie says of one block of addresses, as ranges that each have one value. */
#pragma once

#include "srv6d/lib/prefix/table.h"

/* It lasts up to the start of the next. */
struct prefix_range {
    uint16_t start;
    const void *value;
};

typedef VECTOR(struct prefix_range) prefix_range_list;

/*
 * The block is the key's first `depth` octets, and `start` counts in the next `octets` (one or two). NULL is
 * for where a longer prefix lies within, and for where only prefixes of `depth - 1` octets or fewer match.
 */
void prefix_ranges_of(const struct prefix_table *table, struct prefix_key key, unsigned depth,
                      unsigned octets, prefix_range_list *ranges);
