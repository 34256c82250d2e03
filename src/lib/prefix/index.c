/* The writing half of an index. */
#include "index.h"

#include "ranges.h"
#include "srv6d/lib/retire.h"

enum {
    DEPTH4 = 2,
    DEPTH6 = 4,
    BLOCKS4 = 1 << 8 * DEPTH4,
    ANSWERS4_SIZE = sizeof(uint16_t[BLOCKS4][256]),
    FIRST_CELLS = 64,
    /* A prefix needs little more than one line at the worst, and the Internet's a quarter. The rest is for
     * edits. */
    SPARE_LINES = 1024,
    /* A /25 makes 128 blocks, so their number needs a bound of its own. */
    BLOCKS6_PER_PREFIX_MAX = 2,
    PREFIXES_SURVEYED_PER_BLOCK = 16, /* these take about as long */
};

enum block4_state {
    BLOCK4_EMPTY,
    BLOCK4_STALE,
    BLOCK4_FILLED
};

static size_t map_size(size_t cells)
{
    return sizeof(struct block6_map) + cells * sizeof(struct block6);
}

static struct block6_map *map_new(size_t cells)
{
    struct block6_map *map = memory_map(map_size(cells));
    map->mask = cells - 1;
    return map;
}

static void map_free(void *map)
{
    if (map)
        memory_unmap(map, map_size(((struct block6_map *)map)->mask + 1));
}

static struct lookup_index *index_new(unsigned family, size_t prefixes)
{
    struct lookup_index *index = NEW(struct lookup_index);
    if (family == FAMILY_IP4) {
        index->answers4 = memory_map(ANSWERS4_SIZE);
        index->states4 = memory_new(BLOCKS4);
    } else {
        index->blocks6 = map_new(FIRST_CELLS);
        index->line_room = prefixes + prefixes / 4 + SPARE_LINES;
        index->lines = memory_map(index->line_room * sizeof(*index->lines));
    }
    return index;
}

void lookup_index_free(void *index)
{
    struct lookup_index *own = index;
    if (!own)
        return;
    memory_unmap(own->lines, own->line_room * sizeof(*own->lines));
    map_free(own->blocks6);
    memory_unmap(own->answers4, ANSWERS4_SIZE);
    free(own->states4);
    VECTOR_FREE(&own->stale);
    free(own);
}

static uint16_t number_of(struct lookup_index *index, const void *value)
{
    if (!value)
        return ANSWER_NONE;
    size_t at = hash_mix(0, (uintptr_t)value) % COUNT_OF(index->numbers);
    while (index->numbers[at] && index->values[index->numbers[at]] != value)
        at = (at + 1) % COUNT_OF(index->numbers);
    if (!index->numbers[at] && index->value_count + 1 < COUNT_OF(index->values))
        index->values[index->numbers[at] = (uint16_t)++index->value_count] = value;
    index->has_overflowed |= !index->numbers[at];
    return index->numbers[at];
}

static void set_answers4(struct lookup_index *index, uint32_t block, unsigned from, unsigned to,
                         uint16_t answer)
{
    for (uint16_t *answers = index->answers4 + (size_t)block * 256; from < to; from++)
        SHARED_SET(answers[from], answer);
}

static void erase_block4(struct lookup_index *index, uint32_t block)
{
    if (index->states4[block] == BLOCK4_FILLED)
        set_answers4(index, block, 0, 256, ANSWER_NONE);
    if (index->states4[block] != BLOCK4_STALE)
        VECTOR_PUSH(&index->stale, block);
    index->states4[block] = BLOCK4_STALE;
}

static void fill_block4(struct lookup_index *index, uint32_t block, const prefix_range_list *ranges)
{
    for (size_t i = 0; i < ranges->count; i++)
        if (ranges->items[i].value)
            set_answers4(index, block, ranges->items[i].start,
                         i + 1 < ranges->count ? ranges->items[i + 1].start : 256,
                         number_of(index, ranges->items[i].value));
    index->states4[block] = BLOCK4_FILLED;
}

/* For a key that the map lacks. NULL if all cells near its home are taken. */
static struct block6 *free_cell(struct block6_map *map, uint32_t key)
{
    for (size_t at = block6_home(map, key), end = at + BLOCK_PROBES_MAX; at < end; at++)
        if (!map->cells[at & map->mask].key)
            return &map->cells[at & map->mask];
    return NULL;
}

static void widen_map(struct lookup_index *index)
{
    struct block6_map *old = index->blocks6, *map = map_new(2 * (old->mask + 1));
    for (const struct block6 *each = old->cells; each <= &old->cells[old->mask]; each++) {
        struct block6 *cell = each->key ? free_cell(map, each->key) : NULL;
        if (cell)
            *cell = *each;
        map->used += cell != NULL;
    }
    SHARED_SET(index->blocks6, map);
    retire_with(map_free, old);
}

/* NULL if there is no room for it. */
static struct block6 *take_cell(struct lookup_index *index, uint32_t key, size_t table_count)
{
    struct block6 *cell = block6_find(index->blocks6, key);
    if (cell)
        return cell;
    if (3 * index->blocks6->used > index->blocks6->mask)
        widen_map(index);
    cell = free_cell(index->blocks6, key);
    if (!cell || index->blocks6->used >= BLOCKS6_PER_PREFIX_MAX * table_count) {
        index->has_overflowed = true;
        return NULL;
    }
    SHARED_SET(cell->key, key);
    index->blocks6->used++;
    return cell;
}

static void erase_block6(struct lookup_index *index, uint32_t key, size_t table_count)
{
    struct block6 *block = key ? take_cell(index, key, table_count) : NULL;
    if (!block || block->is_stale)
        return;
    SHARED_SET(block->lines, NULL);
    SHARED_SET(block->answer, ANSWER_NONE);
    block->is_stale = true;
    VECTOR_PUSH(&index->stale, key);
}

struct tree {
    struct lookup_index *index;
    struct range_line *lines; /* NULL: they are only counted */
    size_t count;
};

/* Returns the line's place. */
static size_t add_line(struct tree *tree, const struct prefix_range *ranges, size_t count)
{
    size_t place = tree->count++, share = 1;
    while (share * LINE_RANGES < count)
        share *= LINE_RANGES;
    struct range_line line;
    size_t i = 0;
    for (size_t first = 0; first < count; first += share, i++) {
        size_t taken = count - first < share ? count - first : share;
        line.starts[i] = ranges[first].start;
        line.answers[i] = taken == 1 ? number_of(tree->index, ranges[first].value)
                                     : (uint16_t)(ANSWER_IS_LINE | add_line(tree, ranges + first, taken));
    }
    for (; i && i < LINE_RANGES; i++) {
        line.starts[i] = line.starts[i - 1];
        line.answers[i] = line.answers[i - 1];
    }
    if (tree->lines)
        tree->lines[place] = line;
    return place;
}

static void fill_block6(struct lookup_index *index, uint32_t key, const prefix_range_list *ranges)
{
    struct block6 *block = block6_find(index->blocks6, key);
    if (!block || !block->is_stale) /* it found no room in a wider map */
        return;
    block->is_stale = false;
    if (ranges->count == 1) {
        SHARED_SET(block->answer, number_of(index, ranges->items->value));
        return;
    }
    struct tree tree = {.index = index};
    add_line(&tree, ranges->items, ranges->count);
    index->line_count += tree.count;
    if (index->line_count > index->line_room)
        return;
    tree = (struct tree){index, index->lines + index->line_count - tree.count, 0};
    add_line(&tree, ranges->items, ranges->count);
    SHARED_SET(block->lines, tree.lines);
}

static unsigned block_depth(const struct lookup_index *index)
{
    return index->answers4 ? DEPTH4 : DEPTH6;
}

void lookup_index_erase(struct lookup_index *index, const struct ip_prefix *prefix, size_t table_count)
{
    unsigned bits = 8 * block_depth(index);
    /* Shorter ones are in no answer, or a default route's change would erase them all. */
    if (prefix->length <= bits - 8)
        return;
    uint32_t first = get32(prefix->addr.bytes) >> (32 - bits);
    for (uint32_t i = 0; i < 1U << (prefix->length < bits ? bits - prefix->length : 0); i++)
        if (index->answers4)
            erase_block4(index, first + i);
        else
            erase_block6(index, first + i, table_count);
}

struct survey {
    const struct prefix_table *table;
    size_t prefixes_left;
};

static bool survey_prefix(void *context, const struct ip_prefix *prefix,
                          const void *value __attribute__((unused)))
{
    struct survey *survey = context;
    lookup_index_erase(survey->table->index, prefix, survey->table->count);
    survey->table->index->surveyed = *prefix;
    return --survey->prefixes_left;
}

static void fill_stale_blocks(struct prefix_table *table, size_t *budget)
{
    struct lookup_index *index = table->index;
    unsigned depth = block_depth(index);
    prefix_range_list ranges = {0};
    for (; index->stale.count && *budget; --*budget) {
        uint32_t block = index->stale.items[--index->stale.count];
        prefix_ranges_of(table, (struct prefix_key){{(uint64_t)block << (64 - 8 * depth)}}, depth, depth / 2,
                         &ranges);
        (index->answers4 ? fill_block4 : fill_block6)(index, block, &ranges);
    }
    VECTOR_FREE(&ranges);
    if (!index->stale.count)
        VECTOR_FREE(&index->stale);
}

/* Numbers, cells and lines are never given back, so after much change a new index has more room. */
static bool must_go(const struct prefix_table *table, size_t least)
{
    const struct lookup_index *index = table->index;
    return table->count < least / 2 || (index->has_overflowed && index->edits > table->count) ||
           (index->line_count > index->line_room && index->edits);
}

bool prefix_table_needs_indexing(const struct prefix_table *table, size_t least)
{
    const struct lookup_index *index = table->index;
    return index ? index->stale.count || !index->is_surveyed || must_go(table, least) : table->count >= least;
}

bool prefix_table_index(struct prefix_table *table, unsigned family, size_t least, size_t *budget)
{
    struct lookup_index *index = table->index;
    if (index && must_go(table, least)) {
        SHARED_SET(table->index, NULL);
        retire_with(lookup_index_free, index);
    }
    if (!prefix_table_needs_indexing(table, least))
        return true;
    /* A block that is filled now would miss what the draft has changed in it. */
    if (table->draft || !*budget)
        return false;
    if (!table->index)
        SHARED_SET(table->index, index_new(family, table->count));
    index = table->index;
    if (!index->is_surveyed) {
        struct ip_prefix after = index->surveyed;
        struct survey survey = {table, *budget * PREFIXES_SURVEYED_PER_BLOCK};
        index->is_surveyed =
            prefix_table_walk(table, family, after.addr.family ? &after : NULL, survey_prefix, &survey);
        *budget = survey.prefixes_left / PREFIXES_SURVEYED_PER_BLOCK;
    }
    fill_stale_blocks(table, budget);
    return !prefix_table_needs_indexing(table, least);
}
