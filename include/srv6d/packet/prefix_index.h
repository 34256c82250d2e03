/* A plain map from prefixes to pointers, with longest match, for one thread. All zero is an empty one. */
#pragma once

#include <stddef.h>

#include "srv6d/packet/address.h"

struct prefix_entry {
    struct ip_prefix prefix;
    const void *value;
};

struct prefix_index {
    struct prefix_entry *slots; /* open addressing, at most half full */
    size_t size, count;
    uint64_t lengths[3]; /* the set of those in use */
};

/* The prefix's entry, which has `value` if it is new. Host bits are ignored. It lasts until the next call. */
struct prefix_entry *prefix_index_add(struct prefix_index *index, const struct ip_prefix *prefix,
                                      const void *value);
/* The longest entry that holds the address and is shorter than `after`, which may be NULL. Or NULL. */
const struct prefix_entry *prefix_index_match(const struct prefix_index *index, const struct ip_addr *addr,
                                              const struct prefix_entry *after);
/* The value of the longest of all, or NULL. */
const void *prefix_index_find(const struct prefix_index *index, const struct ip_addr *addr);
void prefix_index_free(struct prefix_index *index);
