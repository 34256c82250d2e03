/* The published nodes of a prefix table, for its reading half and its writing half. */
#pragma once

#include "srv6d/lib/prefix/table.h"

/* A prefix that ends in a node's octet: the first `bits` of `octet`. A node's are in order. */
struct prefix_member {
    uint8_t octet, bits;
    uint16_t cell; /* one that holds its value */
};

/*
 * Neighboring octets that lead to the same place share a slot; `runs` marks where a slot starts. A slot's
 * first cell is the value of the node's longest prefix that covers it. Unless the node is a leaf, a second
 * cell holds the child. A full table's speed is set by the pages that it spans, so nothing is stored twice.
 */
struct prefix_node {
    struct prefix_key key; /* the octets before `depth` */
    uint64_t runs[4];
    uint8_t runs_before[4];
    uint8_t depth;
    bool has_children;
    uint16_t slot_count, cell_count, member_count;
    const void *cells[]; /* the slots, then the values that longer prefixes hide, and then the members */
};

/* Entry n has the first n octets set. */
extern const struct prefix_key prefix_depth_masks[16];

static inline unsigned key_octet(const struct prefix_key *key, unsigned depth)
{
    return ((const uint8_t *)key->words)[BYTE_ORDER == LITTLE_ENDIAN ? depth ^ 7 : depth];
}

static inline bool key_shares(const struct prefix_key *a, const struct prefix_key *b, unsigned depth)
{
    const uint64_t *mask = prefix_depth_masks[depth].words;
    return !(((a->words[0] ^ b->words[0]) & mask[0]) | ((a->words[1] ^ b->words[1]) & mask[1]));
}

/* The depth of the node in which a prefix of this length ends. */
static inline unsigned prefix_depth(unsigned length)
{
    return length ? (length - 1) / 8 : 0;
}

static inline struct prefix_member prefix_as_member(const struct ip_prefix *prefix)
{
    unsigned depth = prefix_depth(prefix->length);
    return (struct prefix_member){prefix->addr.bytes[depth], (uint8_t)(prefix->length - 8 * depth), 0};
}

static inline const void *const *node_slot(const struct prefix_node *node, unsigned octet)
{
    unsigned word = octet / 64;
    size_t slot = node->runs_before[word] + __builtin_popcountll(node->runs[word] << (63 - octet % 64)) - 1;
    return &node->cells[slot << node->has_children];
}

static inline const struct prefix_node *node_child(const struct prefix_node *node, unsigned octet)
{
    return node->has_children ? node_slot(node, octet)[1] : NULL;
}

/* Sets `best`, and returns the child or NULL. */
static inline const struct prefix_node *node_descend(const struct prefix_node *node,
                                                     const struct prefix_key *key, const void **best)
{
    if (!key_shares(&node->key, key, node->depth))
        return NULL;
    const void *const *slot = node_slot(node, key_octet(key, node->depth));
    *best = slot[0] ? slot[0] : *best;
    return node->has_children ? slot[1] : NULL;
}

static inline const struct prefix_member *node_members(const struct prefix_node *node)
{
    return (const void *)(node->cells + node->cell_count);
}

/* Each item starts with a member. Is the wanted one there? `index` is its place, or where it would go. */
bool prefix_member_find(const void *items, size_t count, size_t item_size, struct prefix_member wanted,
                        size_t *index);
const void *prefix_node_exact(const struct prefix_node *node, const struct ip_prefix *prefix);
