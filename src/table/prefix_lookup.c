/* The reading half of a prefix table. */
#include "srv6d/table/prefix_node.h"

#include "srv6d/wire/packet.h"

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
    for (const struct prefix_node *node = SHARED_GET(table->root);
         node && key_shares(node->key, key, node->depth);) {
        const struct prefix_slot *slot = node_slot(node, key_octet(key, node->depth));
        best = slot->value ? slot->value : best;
        node = slot->child;
    }
    return best;
}

struct descent {
    struct prefix_query *query;
    const struct prefix_node *node;
    const struct prefix_slot *slot;
};

static size_t descend_to_slots(struct descent *descents, size_t count)
{
    size_t going_on = 0;
    for (size_t i = 0; i < count; i++) {
        struct descent descent = descents[i];
        if (!key_shares(descent.node->key, descent.query->key, descent.node->depth))
            continue;
        descent.slot = node_slot(descent.node, key_octet(descent.query->key, descent.node->depth));
        __builtin_prefetch(descent.slot);
        descents[going_on++] = descent;
    }
    return going_on;
}

static size_t descend_to_children(struct descent *descents, size_t count)
{
    size_t going_on = 0;
    for (size_t i = 0; i < count; i++) {
        struct descent descent = descents[i];
        descent.query->value = descent.slot->value ? descent.slot->value : descent.query->value;
        descent.node = descent.slot->child;
        descents[going_on] = descent;
        going_on += descent.node != NULL;
    }
    for (size_t i = 0; i < going_on; i++) {
        __builtin_prefetch(descents[i].node);
        __builtin_prefetch(&descents[i].node->member_count);
    }
    return going_on;
}

void prefix_table_lookup_many(struct prefix_query *queries, size_t count)
{
    struct descent descents[BATCH_MAX];
    size_t active = 0;
    for (size_t i = 0; i < count; i++) {
        queries[i].value = NULL;
        descents[active] = (struct descent){&queries[i], SHARED_GET(queries[i].table->root), NULL};
        active += descents[active].node != NULL;
    }
    while (active)
        active = descend_to_children(descents, descend_to_slots(descents, active));
}

static unsigned member_order(struct prefix_member member)
{
    return (unsigned)member.octet << 8 | member.bits;
}

bool prefix_member_find(const struct prefix_member *members, size_t count, struct prefix_member wanted,
                        size_t *index)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (member_order(members[middle]) < member_order(wanted))
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    return low < count && member_order(members[low]) == member_order(wanted);
}

const void *prefix_node_exact(const struct prefix_node *node, const struct ip_prefix *prefix)
{
    struct prefix_key key = prefix_key(&prefix->addr);
    unsigned depth = prefix_depth(prefix->length);
    while (node && node->depth < depth)
        node = node_slot(node, key_octet(key, node->depth))->child;
    size_t index;
    if (!node || node->depth != depth || !key_shares(node->key, key, depth) ||
        !prefix_member_find(node_members(node), node->member_count, prefix_as_member(prefix, NULL), &index))
        return NULL;
    return node_members(node)[index].value;
}

const void *prefix_table_exact(const struct prefix_table *table, const struct ip_prefix *prefix)
{
    return prefix_node_exact(SHARED_GET(table->root), prefix);
}

bool prefix_table_match(const struct prefix_table *table, const struct ip_addr *addr,
                        struct ip_prefix *prefix)
{
    for (unsigned length = family_bits(addr->family) + 1; length--;) {
        *prefix = prefix_of(addr, length);
        if (prefix_table_exact(table, prefix))
            return true;
    }
    return false;
}

struct walk {
    unsigned family;
    const struct ip_prefix *after;
    prefix_visitor *visit;
    void *context;
};

static bool visit_member(const struct walk *walk, const struct prefix_node *node,
                         const struct prefix_member *member)
{
    struct ip6_addr addr = ip6_from_bits((ip6_bits)node->key.words[0] << 64 | node->key.words[1]);
    struct ip_prefix prefix = {ip_from6(&addr), (uint8_t)(8 * node->depth + member->bits)};
    prefix.addr.family = (uint8_t)walk->family;
    prefix.addr.bytes[node->depth] = member->octet;
    /* A prefix's bytes are its address, its family and its length, which is the order of the walk. */
    if (walk->after && memcmp(&prefix, walk->after, sizeof(prefix)) <= 0)
        return true;
    return walk->visit(walk->context, &prefix, member->value);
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
    const struct prefix_member *member = node_members(node), *end = member + node->member_count;
    for (unsigned octet = 0; octet < 256; octet++) {
        for (; member < end && member->octet == octet; member++)
            if (!visit_member(walk, node, member))
                return false;
        if (!walk_node(walk, node_slot(node, octet)->child))
            return false;
    }
    return true;
}

bool prefix_table_walk(const struct prefix_table *table, unsigned family, const struct ip_prefix *after,
                       prefix_visitor *visit, void *context)
{
    return walk_node(&(struct walk){family, after, visit, context}, SHARED_GET(table->root));
}
