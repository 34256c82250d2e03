/*
 * Longest-prefix match for one family: a path-compressed trie with a stride of one octet. Published nodes
 * never change. A writer edits drafts of the nodes on its path, and one pointer store publishes them all.
 */
#pragma once

#include "srv6d/wire/address.h"

struct prefix_slot {
    const struct prefix_node *child;
    const void *value; /* of the node's longest prefix that covers this slot */
};

/* Neighboring octets that lead to the same place share a slot; `runs` marks where a slot starts. */
struct prefix_node {
    uint64_t key[2]; /* the octets before `depth`, as big-endian numbers */
    uint64_t runs[4];
    uint8_t runs_before[4];
    uint8_t depth;
    uint16_t slot_count, member_count;
    _Alignas(16) struct prefix_slot slots[]; /* then the members */
};

struct prefix_table {
    const struct prefix_node *root;
    struct prefix_draft *draft;
    size_t count, draft_count;
};

/* An address in the form that lookups want. An IPv4 address is the top of `words[0]`. */
struct prefix_key {
    uint64_t words[2];
};

struct prefix_key prefix_key4(const struct ip4_addr *addr);
struct prefix_key prefix_key6(const struct ip6_addr *addr);
struct prefix_key prefix_key(const struct ip_addr *addr);

/* For readers, on any thread. */
const void *prefix_table_lookup(const struct prefix_table *table, struct prefix_key key);
const void *prefix_table_exact(const struct prefix_table *table, const struct ip_prefix *prefix);
/* The prefix that a lookup matches. Slow. */
bool prefix_table_match(const struct prefix_table *table, const struct ip_addr *addr,
                        struct ip_prefix *prefix);

struct prefix_query {
    const struct prefix_table *table;
    struct prefix_key key;
    const void *value;
};

/* Up to 64 lookups in step with each other, so that their cache misses overlap. */
void prefix_table_lookup_many(struct prefix_query *queries, size_t count);

typedef bool prefix_visitor(void *context, const struct ip_prefix *prefix, const void *value);

/* Visits prefixes in order, from the first after `after` (or NULL). False if the visitor returned false. */
bool prefix_table_walk(const struct prefix_table *table, unsigned family, const struct ip_prefix *after,
                       prefix_visitor *visit, void *context);

/* For the one writer, which sees its own drafts. NULL removes a prefix. Returns the value before. */
const void *prefix_table_set(struct prefix_table *table, const struct ip_prefix *prefix, const void *value);
const void *prefix_table_get(const struct prefix_table *table, const struct ip_prefix *prefix);
void prefix_table_publish(struct prefix_table *table);
void prefix_table_discard(struct prefix_table *table);
void prefix_table_free(struct prefix_table *table);
