/* The published nodes of a prefix table, for its reading half and its writing half. */
#pragma once

#include "srv6d/lib/prefix/table.h"

/* A prefix that ends in a node's octet: the first `bits` of `octet`. A node's are in order. */
struct prefix_end {
    uint8_t octet, bits;
};

struct prefix_member {
    struct prefix_end end;
    uint16_t cell; /* one that holds its value */
};

enum {
    SPARSE_MEMBERS_MAX = 2
};

/* The beginning of one of the two kinds below. */
struct prefix_node {
    struct prefix_key key; /* the octets before `depth` */
    uint8_t depth;
    bool has_children;
    bool is_sparse : 1;
    uint16_t member_count : 15;
    union {
        uint8_t runs_before[4];
        struct prefix_end ends[SPARSE_MEMBERS_MAX]; /* if it is sparse; a single one is there twice */
    };
};

/*
 * Neighboring octets that lead to the same place share a slot; `runs` marks where a slot starts. A slot's
 * first cell is the value of the node's longest prefix that covers it. Unless the node is a leaf, a second
 * cell holds the child. A full table's speed is set by the pages that it spans, so nothing is stored twice.
 */
struct dense_node {
    struct prefix_node head;
    uint16_t slot_count, cell_count;
    uint64_t runs[4];
    const void *cells[]; /* the slots, then the values that longer prefixes hide, and then the members */
};

/* A leaf with one or two prefixes, as most are where a VRF's routes lie far apart. It is a third of the size.
 */
struct sparse_node {
    struct prefix_node head;
    const void *cells[]; /* by member */
};

static inline const struct dense_node *node_as_dense(const struct prefix_node *node)
{
    return (const struct dense_node *)node;
}

static inline const struct sparse_node *node_as_sparse(const struct prefix_node *node)
{
    return (const struct sparse_node *)node;
}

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

static inline struct prefix_end prefix_end_of(const struct ip_prefix *prefix)
{
    unsigned depth = prefix_depth(prefix->length);
    return (struct prefix_end){prefix->addr.bytes[depth], (uint8_t)(prefix->length - 8 * depth)};
}

/* The first octet after those that it covers. */
static inline unsigned octet_after(struct prefix_end end)
{
    return end.octet + (256U >> end.bits);
}

static inline const void *const *dense_slot(const struct dense_node *node, unsigned octet)
{
    unsigned word = octet / 64;
    size_t slot =
        node->head.runs_before[word] + __builtin_popcountll(node->runs[word] << (63 - octet % 64)) - 1;
    return &node->cells[slot << node->head.has_children];
}

static inline bool end_covers(struct prefix_end end, unsigned octet)
{
    return !((end.octet ^ octet) << end.bits >> 8);
}

/* Where both cover the octet, the second is the longer. */
static inline const void *const *sparse_slot(const struct sparse_node *node, unsigned octet)
{
    static const void *const empty;
    const void *const *first = end_covers(node->head.ends[0], octet) ? node->cells : &empty;
    return end_covers(node->head.ends[1], octet) ? &node->cells[node->head.member_count - 1] : first;
}

static inline const void *const *node_slot(const struct prefix_node *node, unsigned octet)
{
    return node->is_sparse ? sparse_slot(node_as_sparse(node), octet)
                           : dense_slot(node_as_dense(node), octet);
}

static inline const struct prefix_node *node_child(const struct prefix_node *node, unsigned octet)
{
    return node->has_children ? dense_slot(node_as_dense(node), octet)[1] : NULL;
}

/* Sets `best`, and returns the child or NULL. */
static inline const struct prefix_node *node_descend(const struct prefix_node *node,
                                                     const struct prefix_key *key, const void **best)
{
    if (!key_shares(&node->key, key, node->depth))
        return NULL;
    unsigned octet = key_octet(key, node->depth);
    const void *const *slot =
        node->has_children ? dense_slot(node_as_dense(node), octet) : node_slot(node, octet);
    *best = slot[0] ? slot[0] : *best;
    return node->has_children ? slot[1] : NULL;
}

static inline const struct prefix_member *dense_members(const struct dense_node *node)
{
    return (const void *)(node->cells + node->cell_count);
}

/* These two are of the member with that index. */
static inline struct prefix_end node_end(const struct prefix_node *node, size_t index)
{
    return node->is_sparse ? node->ends[index] : dense_members(node_as_dense(node))[index].end;
}

static inline const void *node_value(const struct prefix_node *node, size_t index)
{
    const struct dense_node *dense = node_as_dense(node);
    return node->is_sparse ? node_as_sparse(node)->cells[index]
                           : dense->cells[dense_members(dense)[index].cell];
}

/* Each item starts with an end. Is the wanted one there? `index` is its place, or where it would go. */
bool prefix_end_find(const void *items, size_t count, size_t item_size, struct prefix_end wanted,
                     size_t *index);
const void *prefix_node_exact(const struct prefix_node *node, const struct ip_prefix *prefix);
