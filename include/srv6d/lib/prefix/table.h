/*
 * Longest-prefix match for one family: a path-compressed trie with a stride of one octet. Published nodes
 * never change. A writer edits drafts of the nodes on its path, and one pointer store publishes them all.
 */
#pragma once

#include <endian.h>

#include "srv6d/lib/vector.h"
#include "srv6d/packet/headers.h"

struct prefix_table {
    const struct prefix_node *root;
    struct lookup_index *index; /* of a very large table, else NULL */
    uint64_t
        version; /* that no other table has had, nor this one with other prefixes. Zero while it is new */
    size_t count, draft_count;
    struct prefix_draft *draft;
    VECTOR(const struct prefix_node *) replaced; /* by nodes that are packed and not yet published */
};

/* An address in the form that lookups want. An IPv4 address is the top of `words[0]`. */
struct prefix_key {
    uint64_t words[2];
};

static inline struct prefix_key prefix_key4(const struct ip4_addr *addr)
{
    return (struct prefix_key){{(uint64_t)get32(addr) << 32, 0}};
}

static inline struct prefix_key prefix_key6(const struct ip6_addr *addr)
{
    uint64_t words[2];
    memcpy(words, addr, sizeof(words));
    return (struct prefix_key){{be64toh(words[0]), be64toh(words[1])}};
}

static inline struct prefix_key prefix_key(const struct ip_addr *addr)
{
    return prefix_key6(&addr->v6);
}

/* For readers, on any thread. */
const void *prefix_table_lookup(const struct prefix_table *table, struct prefix_key key);
const void *prefix_table_exact(const struct prefix_table *table, const struct ip_prefix *prefix);

struct prefix_query {
    const struct prefix_table *table;
    struct prefix_key key;
    const void *value;
};

typedef bool prefix_visitor(void *context, const struct ip_prefix *prefix, const void *value);

/* Visits prefixes in order, from the first after `after` (or NULL). False if the visitor returned false. */
bool prefix_table_walk(const struct prefix_table *table, unsigned family, const struct ip_prefix *after,
                       prefix_visitor *visit, void *context);

/* The same for the prefixes that hold an address, longest first. */
bool prefix_table_walk_covers(const struct prefix_table *table, const struct ip_addr *addr,
                              prefix_visitor *visit, void *context);

/* For the one writer, which sees its own drafts. NULL removes a prefix. Returns the value before. */
const void *prefix_table_set(struct prefix_table *table, const struct ip_prefix *prefix, const void *value);
const void *prefix_table_get(const struct prefix_table *table, const struct ip_prefix *prefix);
/*
 * Does part of publishing's work ahead of it, and takes the nodes that it packed from `budget`. True once
 * little is left. The draft may still be edited afterwards.
 */
bool prefix_table_pack(struct prefix_table *table, size_t *budget);
void prefix_table_publish(struct prefix_table *table);
void prefix_table_free(struct prefix_table *table);

/* Whether prefix_table_index() has work to do. A table gets an index when it has `least` prefixes. */
bool prefix_table_needs_indexing(const struct prefix_table *table, size_t least);
/*
 * Makes, fills in or drops the index, and takes the blocks that it worked on from `budget`. True once nothing
 * is left. No reader may still be using an earlier copy of this struct.
 */
bool prefix_table_index(struct prefix_table *table, unsigned family, size_t least, size_t *budget);
