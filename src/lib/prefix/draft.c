/* The writing half of a prefix table. */
#include "draft.h"

#include "index.h"
#include "srv6d/lib/retire.h"
#include "srv6d/lib/slab.h"

enum {
    MEMBERS_EXPECTED = 2 /* to be added to a node that is edited */
};

static struct prefix_draft *draft_new(struct prefix_key key, unsigned depth)
{
    struct prefix_draft *draft = slab_new(sizeof(*draft));
    const uint64_t *mask = prefix_depth_masks[depth].words;
    draft->key = (struct prefix_key){{key.words[0] & mask[0], key.words[1] & mask[1]}};
    draft->depth = (uint8_t)depth;
    return draft;
}

static struct prefix_draft *draft_of(const struct prefix_node *node)
{
    struct prefix_draft *draft = draft_new(node->key, node->depth);
    draft->replaces = node;
    draft->members.count = node->member_count;
    draft->members.capacity = node->member_count + MEMBERS_EXPECTED;
    draft->members.items = memory_resize(NULL, draft->members.capacity * sizeof(struct draft_member));
    for (size_t i = 0; i < node->member_count; i++)
        draft->members.items[i] =
            (struct draft_member){.member.end = node_end(node, i), .value = node_value(node, i)};
    for (unsigned octet = 0; node->has_children && octet < 256; octet++) {
        const struct prefix_node *child = node_child(node, octet);
        if (child)
            VECTOR_PUSH(&draft->branches, (struct branch){child, NULL, (uint8_t)octet});
    }
    return draft;
}

static void draft_free(struct prefix_draft *draft)
{
    if (!draft)
        return;
    VECTOR_EACH(branch, &draft->branches)
        draft_free(branch->draft);
    VECTOR_FREE(&draft->members);
    VECTOR_FREE(&draft->branches);
    slab_free(draft);
}

static bool find_branch(const struct prefix_draft *draft, unsigned octet, size_t *index)
{
    size_t low = 0, count = draft->branches.count;
    /* The halving has no branch that depends on the octet, which a processor could not predict. */
    for (; count > 1; count -= count / 2)
        low += count / 2 & -(size_t)(draft->branches.items[low + count / 2].octet <= octet);
    low += count && draft->branches.items[low].octet < octet;
    *index = low;
    return low < draft->branches.count && draft->branches.items[low].octet == octet;
}

/* Makes the branch a draft on the way to `depth` octets of the key, parting it from keys that differ. */
static struct prefix_draft *draft_toward(struct branch *at, struct prefix_key key, unsigned depth)
{
    if (!at->draft)
        at->draft = at->node ? draft_of(at->node) : draft_new(key, depth);
    struct prefix_draft *below = at->draft;
    unsigned shared = below->depth < depth ? below->depth : depth;
    while (!key_shares(&below->key, &key, shared))
        shared--;
    if (shared < below->depth) {
        at->draft = draft_new(key, shared);
        VECTOR_PUSH(&at->draft->branches,
                    (struct branch){NULL, below, (uint8_t)key_octet(&below->key, shared)});
    }
    return at->draft;
}

static bool find_member(const struct prefix_draft *draft, const struct ip_prefix *prefix, size_t *index)
{
    return prefix_end_find(draft->members.items, draft->members.count, sizeof(struct draft_member),
                           prefix_end_of(prefix), index);
}

static const void *set_member(struct prefix_draft *draft, const struct ip_prefix *prefix, const void *value)
{
    size_t index;
    if (!find_member(draft, prefix, &index)) {
        if (value)
            *VECTOR_INSERT(&draft->members, index) =
                (struct draft_member){.member.end = prefix_end_of(prefix), .value = value};
        return NULL;
    }
    const void *before = draft->members.items[index].value;
    draft->members.items[index].value = value;
    if (!value)
        VECTOR_REMOVE(&draft->members, index);
    return before;
}

const void *prefix_table_set(struct prefix_table *table, const struct ip_prefix *prefix, const void *value)
{
    struct prefix_key key = prefix_key(&prefix->addr);
    unsigned depth = prefix_depth(prefix->length);
    struct branch root = {table->root, table->draft, 0};
    struct prefix_draft *draft = table->draft = draft_toward(&root, key, depth);
    while (draft->depth < depth) {
        size_t index;
        unsigned octet = key_octet(&key, draft->depth);
        if (!find_branch(draft, octet, &index))
            VECTOR_INSERT(&draft->branches, index)->octet = (uint8_t)octet;
        draft = draft_toward(&draft->branches.items[index], key, depth);
    }
    const void *before = set_member(draft, prefix, value);
    table->draft_count = table->draft_count + !!value - !!before;
    if (table->index) {
        lookup_index_erase(table->index, prefix, table->draft_count);
        table->index->edits++;
    }
    return before;
}

const void *prefix_table_get(const struct prefix_table *table, const struct ip_prefix *prefix)
{
    struct prefix_key key = prefix_key(&prefix->addr);
    unsigned depth = prefix_depth(prefix->length);
    struct branch at = {table->root, table->draft, 0};
    size_t index;
    while (at.draft && at.draft->depth < depth) {
        if (!find_branch(at.draft, key_octet(&key, at.draft->depth), &index))
            return NULL;
        at = at.draft->branches.items[index];
    }
    if (!at.draft)
        return prefix_node_exact(at.node, prefix);
    if (at.draft->depth != depth || !key_shares(&at.draft->key, &key, depth) ||
        !find_member(at.draft, prefix, &index))
        return NULL;
    return at.draft->members.items[index].value;
}

/* Frees the draft. A node with no prefix of its own and fewer than two children is left out. */
static const struct prefix_node *finish(struct prefix_table *table, struct prefix_draft *draft)
{
    const struct prefix_node *node = NULL;
    size_t children = 0;
    VECTOR_EACH(branch, &draft->branches) {
        if (branch->draft)
            branch->node = finish(table, branch->draft);
        branch->draft = NULL;
        children += branch->node != NULL;
        node = branch->node ? branch->node : node;
    }
    if (draft->members.count || children > 1)
        node = prefix_draft_pack(draft, children);
    if (draft->replaces)
        VECTOR_PUSH(&table->replaced, draft->replaces);
    draft_free(draft);
    return node;
}

static bool pack_below(struct prefix_table *table, struct prefix_draft *draft, size_t *budget)
{
    VECTOR_EACH(branch, &draft->branches) {
        if (!branch->draft)
            continue;
        if (!pack_below(table, branch->draft, budget) || !*budget)
            return false;
        branch->node = finish(table, branch->draft);
        branch->draft = NULL;
        --*budget;
    }
    return true;
}

bool prefix_table_pack(struct prefix_table *table, size_t *budget)
{
    return !table->draft || pack_below(table, table->draft, budget);
}

void prefix_table_publish(struct prefix_table *table)
{
    static uint64_t versions;
    if (!table->draft)
        return;
    SHARED_SET(table->root, finish(table, table->draft));
    SHARED_SET(table->version, __atomic_add_fetch(&versions, 1, __ATOMIC_RELAXED));
    SHARED_SET(table->count, table->draft_count);
    table->draft = NULL;
    VECTOR_EACH(node, &table->replaced)
        retire_with(prefix_node_free, (void *)*node);
    VECTOR_FREE(&table->replaced);
}

static void node_free(const struct prefix_node *node)
{
    if (!node)
        return;
    for (unsigned i = 0; node->has_children && i < node_as_dense(node)->slot_count; i++)
        node_free(node_as_dense(node)->cells[2 * i + 1]);
    prefix_node_free((void *)node);
}

void prefix_table_free(struct prefix_table *table)
{
    draft_free(table->draft);
    node_free(table->root);
    lookup_index_free(table->index);
    *table = (struct prefix_table){0};
}
