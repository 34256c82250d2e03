/* The reading half of a prefix table: single lookups, and walks. */
#include "node.h"

#define TOP(octets) (~(UINT64_MAX >> 8 * (octets)))

const struct prefix_key prefix_depth_masks[16] = {
    {{TOP(0), 0}},          {{TOP(1), 0}},          {{TOP(2), 0}},          {{TOP(3), 0}},
    {{TOP(4), 0}},          {{TOP(5), 0}},          {{TOP(6), 0}},          {{TOP(7), 0}},
    {{UINT64_MAX, TOP(0)}}, {{UINT64_MAX, TOP(1)}}, {{UINT64_MAX, TOP(2)}}, {{UINT64_MAX, TOP(3)}},
    {{UINT64_MAX, TOP(4)}}, {{UINT64_MAX, TOP(5)}}, {{UINT64_MAX, TOP(6)}}, {{UINT64_MAX, TOP(7)}},
};

const void *prefix_table_lookup(const struct prefix_table *table, struct prefix_key key)
{
    const void *best = NULL;
    for (const struct prefix_node *node = SHARED_GET(table->root); node;)
        node = node_descend(node, &key, &best);
    return best;
}

static unsigned end_order(const struct prefix_end *end)
{
    return (unsigned)end->octet << 8 | end->bits;
}

bool prefix_end_find(const void *items, size_t count, size_t item_size, struct prefix_end wanted,
                     size_t *index)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (end_order(items + middle * item_size) < end_order(&wanted))
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    return low < count && end_order(items + low * item_size) == end_order(&wanted);
}

/* Among the node's first `count`. */
static bool find_member(const struct prefix_node *node, size_t count, struct prefix_end wanted, size_t *index)
{
    if (node->is_sparse)
        return prefix_end_find(node->ends, count, sizeof(*node->ends), wanted, index);
    return prefix_end_find(dense_members(node_as_dense(node)), count, sizeof(struct prefix_member), wanted,
                           index);
}

const void *prefix_node_exact(const struct prefix_node *node, const struct ip_prefix *prefix)
{
    struct prefix_key key = prefix_key(&prefix->addr);
    unsigned depth = prefix_depth(prefix->length);
    while (node && node->depth < depth)
        node = node_child(node, key_octet(&key, node->depth));
    size_t index;
    if (!node || node->depth != depth || !key_shares(&node->key, &key, depth) ||
        !find_member(node, node->member_count, prefix_end_of(prefix), &index))
        return NULL;
    return node_value(node, index);
}

const void *prefix_table_exact(const struct prefix_table *table, const struct ip_prefix *prefix)
{
    return prefix_node_exact(SHARED_GET(table->root), prefix);
}

struct walk {
    unsigned family;
    const struct ip_prefix *after;
    prefix_visitor *visit;
    void *context;
};

static bool visit_member(const struct walk *walk, const struct prefix_node *node, size_t index)
{
    struct prefix_end end = node_end(node, index);
    struct ip6_addr addr = ip6_from_bits((ip6_bits)node->key.words[0] << 64 | node->key.words[1]);
    struct ip_prefix prefix = {ip_from6(&addr), (uint8_t)(8 * node->depth + end.bits)};
    prefix.addr.family = (uint8_t)walk->family;
    prefix.addr.bytes[node->depth] = end.octet;
    /* A prefix's bytes are its address, its family and its length, which is the order of the walk. */
    if (walk->after && memcmp(&prefix, walk->after, sizeof(prefix)) <= 0)
        return true;
    return walk->visit(walk->context, &prefix, node_value(node, index));
}

static bool lies_before(const struct prefix_node *node, const struct ip_prefix *prefix)
{
    ip6_bits start = (ip6_bits)node->key.words[0] << 64 | node->key.words[1];
    return (start | ~ip6_mask(8U * node->depth)) < ip6_to_bits(&prefix->addr.v6);
}

static bool walk_node(const struct walk *walk, const struct prefix_node *node)
{
    if (!node || (walk->after && lies_before(node, walk->after)))
        return true;
    size_t member = 0;
    for (unsigned octet = 0; octet < 256; octet++) {
        for (; member < node->member_count && (!node->has_children || node_end(node, member).octet == octet);
             member++)
            if (!visit_member(walk, node, member))
                return false;
        if (!node->has_children)
            break;
        if (!walk_node(walk, node_child(node, octet)))
            return false;
    }
    return true;
}

bool prefix_table_walk(const struct prefix_table *table, unsigned family, const struct ip_prefix *after,
                       prefix_visitor *visit, void *context)
{
    return walk_node(&(struct walk){family, after, visit, context}, SHARED_GET(table->root));
}

static bool walk_covers(const struct walk *walk, const struct prefix_node *node, const struct prefix_key *key)
{
    if (!node || !key_shares(&node->key, key, node->depth))
        return true;
    unsigned octet = key_octet(key, node->depth);
    if (!walk_covers(walk, node_child(node, octet), key))
        return false;
    /* A shorter cover sorts before a longer one, so each search leaves fewer members for the next. */
    size_t left = node->member_count;
    for (unsigned bits = 8 + 1; left && bits--;) {
        struct prefix_end wanted = {(uint8_t)(octet & 0xff00U >> bits), (uint8_t)bits};
        if (find_member(node, left, wanted, &left) && !visit_member(walk, node, left))
            return false;
    }
    return true;
}

bool prefix_table_walk_covers(const struct prefix_table *table, const struct ip_addr *addr,
                              prefix_visitor *visit, void *context)
{
    struct prefix_key key = prefix_key(addr);
    return walk_covers(&(struct walk){addr->family, NULL, visit, context}, SHARED_GET(table->root), &key);
}
