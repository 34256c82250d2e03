/* The published nodes of a prefix table, for its reading half and its writing half. */
#pragma once

#include "srv6d/table/prefix_table.h"

struct prefix_slot {
    const struct prefix_node *child;
    const void *value; /* of the node's longest prefix that covers this slot */
};

/* A prefix that ends in the node's octet: the first `bits` of `octet`. A node's are in order. */
struct prefix_member {
    const void *value;
    uint8_t octet, bits;
};

/* Neighboring octets that lead to the same place share a slot; `runs` marks where a slot starts. */
struct prefix_node {
    struct prefix_key key; /* the octets before `depth` */
    uint64_t runs[4];
    uint8_t runs_before[4];
    uint8_t depth;
    uint16_t slot_count, member_count;
    _Alignas(16) struct prefix_slot slots[]; /* then the members */
};

/* Entry n has the first n octets set. */
extern const struct prefix_key prefix_depth_masks[16];

static inline unsigned key_octet(struct prefix_key key, unsigned depth)
{
    return (uint8_t)((depth < 8 ? key.words[0] : key.words[1]) >> (56 - depth % 8 * 8));
}

static inline bool key_shares(struct prefix_key a, struct prefix_key b, unsigned depth)
{
    const uint64_t *mask = prefix_depth_masks[depth].words;
    return !(((a.words[0] ^ b.words[0]) & mask[0]) | ((a.words[1] ^ b.words[1]) & mask[1]));
}

/* The depth of the node in which a prefix of this length ends. */
static inline unsigned prefix_depth(unsigned length)
{
    return length ? (length - 1) / 8 : 0;
}

static inline struct prefix_member prefix_as_member(const struct ip_prefix *prefix, const void *value)
{
    unsigned depth = prefix_depth(prefix->length);
    return (struct prefix_member){value, prefix->addr.bytes[depth], (uint8_t)(prefix->length - 8 * depth)};
}

static inline const struct prefix_slot *node_slot(const struct prefix_node *node, unsigned octet)
{
    unsigned word = octet / 64;
    return &node->slots[node->runs_before[word] +
                        __builtin_popcountll(node->runs[word] << (63 - octet % 64)) - 1];
}

static inline const struct prefix_member *node_members(const struct prefix_node *node)
{
    return (const void *)(node->slots + node->slot_count);
}

/* Is the member there? `index` is its place, or the place where it would go. */
bool prefix_member_find(const struct prefix_member *members, size_t count, struct prefix_member wanted,
                        size_t *index);
const void *prefix_node_exact(const struct prefix_node *node, const struct ip_prefix *prefix);
