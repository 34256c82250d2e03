/* Many lookups in step with each other, so that their cache misses overlap. */
#include "cache.h"
#include "index.h"
#include "node.h"
#include "srv6d/packet/packet.h"

/* Which way a lookup goes is a coin toss, so the steps below do without branches. */
static inline const void *either(bool condition, const void *if_true, const void *if_false)
{
    uintptr_t mask = -(uintptr_t)condition;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (const void *)(((uintptr_t)if_true & mask) | ((uintptr_t)if_false & ~mask));
}

struct descents {
    struct prefix_query *queries[BATCH_MAX];
    const struct prefix_node *nodes[BATCH_MAX];
    const void *const *slots[BATCH_MAX];
    size_t count;
};

static void find_slots(struct descents *descents)
{
    static const void *const nowhere[2];
    for (size_t i = 0; i < descents->count; i++) {
        const struct prefix_node *node = descents->nodes[i];
        const struct prefix_key *key = &descents->queries[i]->key;
        const void *const *slot = node_slot(node, key_octet(key, node->depth));
        descents->slots[i] = LIKELY(key_shares(&node->key, key, node->depth)) ? slot : nowhere;
        __builtin_prefetch(slot);
    }
}

static void enter_children(struct descents *descents)
{
    for (size_t i = 0, count = descents->count; i < count; i++) {
        struct prefix_query *query = descents->queries[i];
        const void *const *slot = descents->slots[i];
        bool has_children = descents->nodes[i]->has_children;
        query->value = either(slot[0], slot[0], query->value);
        descents->nodes[i] = either(has_children, slot[has_children], NULL);
    }
}

/* Leaves out the lookups that have ended. False if all have. */
static bool fetch_nodes(struct descents *descents)
{
    size_t going_on = 0;
    for (size_t i = 0, count = descents->count; i < count; i++) {
        const struct prefix_node *node = descents->nodes[i];
        descents->queries[going_on] = descents->queries[i];
        descents->nodes[going_on] = node;
        going_on += node != NULL;
    }
    descents->count = going_on;
    for (size_t i = 0; i < going_on; i++) {
        __builtin_prefetch(descents->nodes[i]);
        __builtin_prefetch((const char *)descents->nodes[i] + sizeof(struct dense_node));
    }
    return going_on;
}

static void start_descent(struct descents *descents, struct prefix_query *query)
{
    const struct prefix_node *root = SHARED_GET(query->table->root);
    query->value = NULL;
    descents->queries[descents->count] = query;
    descents->nodes[descents->count++] = root ? node_descend(root, &query->key, &query->value) : NULL;
}

/* An IPv6 lookup in an index, which has a line of its block yet to read. */
struct search {
    struct prefix_query *query;
    const struct lookup_index *index;
    const struct range_line *lines, *line;
};

struct searches {
    struct search items[BATCH_MAX];
    size_t count;
};

static const uint16_t *answer4_of(const struct lookup_index *index, const struct prefix_query *query)
{
    return &index->answers4[query->key.words[0] >> (64 - 24)];
}

static uint32_t block6_key(const struct prefix_query *query)
{
    return (uint32_t)(query->key.words[0] >> 32);
}

void prefix_query_prefetch(struct prefix_cache *cache, const struct prefix_query *query)
{
    const struct lookup_index *index = SHARED_GET(query->table->index);
    if (!index) {
        __builtin_prefetch(cache_line(cache, SHARED_GET(query->table->version), &query->key));
        return;
    }
    const struct block6_map *map = SHARED_GET(index->blocks6);
    if (map)
        __builtin_prefetch(&map->cells[block6_home(map, block6_key(query))]);
    else
        __builtin_prefetch(answer4_of(index, query));
}

static inline void take_answer(struct prefix_query *query, const struct lookup_index *index, unsigned answer,
                               struct descents *descents)
{
    if (LIKELY(answer))
        query->value = index->values[answer];
    else
        start_descent(descents, query);
}

/* The lookups that the cache has no answer to. */
struct misses {
    struct prefix_cache *cache;
    struct {
        const struct prefix_query *query;
        struct prefix_cache_line *line;
        uint64_t version;
    } items[BATCH_MAX];
    size_t count;
};

static inline void read_cache(struct prefix_query *query, struct misses *misses, struct descents *descents)
{
    uint64_t version = SHARED_GET(query->table->version);
    struct prefix_cache_line *line = cache_line(misses->cache, version, &query->key);
    const struct prefix_answer *known = line_find(line, version, &query->key);
    if (LIKELY(known)) {
        query->value = known->value;
        __builtin_prefetch(known->value);
        return;
    }
    misses->items[misses->count++] = (typeof(*misses->items)){query, line, version};
    start_descent(descents, query);
}

/* Answers the queries that one read settles, and hands each of the others to one of the two lists. */
static void read_indexes(struct prefix_query *queries, size_t count, struct searches *searches,
                         struct descents *descents, struct misses *misses)
{
    struct search *next = searches->items;
    for (struct prefix_query *query = queries; query < queries + count; query++) {
        const struct lookup_index *index = SHARED_GET(query->table->index);
        if (!index) {
            read_cache(query, misses, descents);
            continue;
        }
        if (index->answers4) {
            take_answer(query, index, SHARED_GET(*answer4_of(index, query)), descents);
            continue;
        }
        const struct block6 *block = block6_find(SHARED_GET(index->blocks6), block6_key(query));
        const struct range_line *lines = block ? SHARED_GET(block->lines) : NULL;
        if (LIKELY(lines)) {
            __builtin_prefetch(lines);
            *next++ = (struct search){query, index, lines, lines};
        } else {
            take_answer(query, index, block ? SHARED_GET(block->answer) : ANSWER_NONE, descents);
        }
    }
    searches->count = (size_t)(next - searches->items);
}

static unsigned answer_in(const struct range_line *line, uint16_t position)
{
    uint16_t passed = 0;
#pragma GCC unroll 1 /* or it is unrolled before it can be vectorized */
    for (size_t i = 0; i < LINE_RANGES; i++)
        passed += line->starts[i] <= position;
    return line->answers[passed - 1];
}

/* Reads one line for each, and leaves in those that have to read another. */
static void read_lines(struct searches *searches, struct descents *descents)
{
    struct search *kept = searches->items;
    for (const struct search *search = kept, *end = kept + searches->count; search < end; search++) {
        unsigned answer = answer_in(search->line, (uint16_t)(search->query->key.words[0] >> 16));
        if (answer & ANSWER_IS_LINE) {
            const struct range_line *next = &search->lines[answer - ANSWER_IS_LINE];
            __builtin_prefetch(next);
            *kept++ = (struct search){search->query, search->index, search->lines, next};
        } else {
            take_answer(search->query, search->index, answer, descents);
        }
    }
    searches->count = (size_t)(kept - searches->items);
}

APART void prefix_table_lookup_many(struct prefix_cache *cache, struct prefix_query *queries, size_t count)
{
    struct misses misses;
    misses.cache = cache;
    misses.count = 0;
    struct searches searches;
    struct descents descents;
    descents.count = 0;
    read_indexes(queries, count, &searches, &descents, &misses);
    while (searches.count)
        read_lines(&searches, &descents);
    while (fetch_nodes(&descents)) {
        find_slots(&descents);
        enter_children(&descents);
    }
    for (size_t i = 0; i < misses.count; i++) {
        const struct prefix_query *query = misses.items[i].query;
        line_keep(misses.items[i].line,
                  (struct prefix_answer){misses.items[i].version, query->key, query->value});
    }
}
