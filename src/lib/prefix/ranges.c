/* Flattens one block of a trie into ranges of addresses. */
#include "ranges.h"

#include "node.h"

struct tracing {
    prefix_range_list *ranges;
    unsigned end_depth;
};

static void add_range(prefix_range_list *ranges, unsigned start, const void *value)
{
    if (!ranges->count || ranges->items[ranges->count - 1].value != value)
        VECTOR_PUSH(ranges, (struct prefix_range){(uint16_t)start, value});
}

/* A bit for each octet, of these 64, at which the node's value or child may change. */
static uint64_t runs_of(const struct prefix_node *node, unsigned word)
{
    if (!node->is_sparse)
        return node_as_dense(node)->runs[word];
    uint64_t runs = word == 0;
    for (size_t i = 0; i < node->member_count; i++) {
        unsigned start = node->ends[i].octet, end = octet_after(node->ends[i]);
        runs |= (uint64_t)(start / 64 == word) << start % 64 | (uint64_t)(end / 64 == word) << end % 64;
    }
    return runs;
}

/* For the addresses from `start` on that share `depth` octets. `node` is the first that lies among them. */
static void trace(const struct tracing *tracing, const struct prefix_node *node, unsigned depth,
                  unsigned start, const void *inherited)
{
    if (!node || depth == tracing->end_depth) {
        add_range(tracing->ranges, start, node ? NULL : inherited);
        return;
    }
    unsigned width = 1U << 8 * (tracing->end_depth - depth - 1);
    if (node->depth > depth) {
        unsigned octet = key_octet(&node->key, depth);
        if (octet)
            add_range(tracing->ranges, start, inherited);
        trace(tracing, node, depth + 1, start + octet * width, inherited);
        if (octet < UINT8_MAX)
            add_range(tracing->ranges, start + (octet + 1) * width, inherited);
        return;
    }
    for (unsigned word = 0; word < 256 / 64; word++)
        for (uint64_t runs = runs_of(node, word); runs; runs &= runs - 1) {
            unsigned octet = 64 * word + (unsigned)__builtin_ctzll(runs);
            const void *value = node_slot(node, octet)[0];
            trace(tracing, node_child(node, octet), depth + 1, start + octet * width,
                  value ? value : inherited);
        }
}

void prefix_ranges_of(const struct prefix_table *table, struct prefix_key key, unsigned depth,
                      unsigned octets, prefix_range_list *ranges)
{
    const struct prefix_node *node = table->root;
    const void *inherited = NULL;
    while (node && node->depth < depth && key_shares(&node->key, &key, node->depth)) {
        unsigned octet = key_octet(&key, node->depth);
        if (node->depth == depth - 1)
            inherited = node_slot(node, octet)[0];
        node = node_child(node, octet);
    }
    bool is_within = node && node->depth >= depth && key_shares(&node->key, &key, depth);
    ranges->count = 0;
    trace(&(struct tracing){ranges, depth + octets}, is_within ? node : NULL, depth, 0, inherited);
}
