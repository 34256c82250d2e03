/* Finds the first of many rules that a packet matches. */
#include "srv6d/lib/classifier.h"

#include <stdbool.h>

enum {
    WORD_BITS = 64,
    CHUNK_WORDS = 8,
    CHUNK_BITS = CHUNK_WORDS * WORD_BITS,
    CHUNKS_PER_SUMMARY_WORD = WORD_BITS / CHUNK_WORDS
};

struct axis_chunk {
    uint64_t words[CHUNK_WORDS];
};

/* From this value on, one range more or one fewer holds for the rule. */
struct axis_edge {
    axis_value at;
    uint32_t rule;
    int32_t change;
};

void axis_add(struct axis *axis, uint32_t rule, axis_value first, axis_value last)
{
    VECTOR_PUSH(&axis->edges, (struct axis_edge){first, rule, 1});
    if ((axis_value)(last + 1))
        VECTOR_PUSH(&axis->edges, (struct axis_edge){last + 1, rule, -1});
}

static int compare_edges(const void *left, const void *right)
{
    axis_value a = ((const struct axis_edge *)left)->at, b = ((const struct axis_edge *)right)->at;
    return (a > b) - (a < b);
}

static size_t units(size_t count, size_t size)
{
    return (count + size - 1) / size;
}

/* Chunks before `first_own` belong to earlier rows too, and are copied before they change. */
static void set_rule(struct axis *axis, uint64_t *row, size_t first_own, uint32_t rule, bool holds)
{
    uint64_t *chunk = &row[axis->summary_words + rule / CHUNK_BITS];
    if (*chunk < first_own) {
        VECTOR_PUSH(&axis->chunks, axis->chunks.items[*chunk]);
        *chunk = axis->chunks.count - 1;
    }
    size_t index = rule / WORD_BITS;
    uint64_t *word = &axis->chunks.items[*chunk].words[index % CHUNK_WORDS];
    uint64_t *summary = &row[index / WORD_BITS];
    uint64_t bit = UINT64_C(1) << rule % WORD_BITS, summary_bit = UINT64_C(1) << index % WORD_BITS;
    *word = holds ? *word | bit : *word & ~bit;
    *summary = *word ? *summary | summary_bit : *summary & ~summary_bit;
}

static void find_starts(struct axis *axis)
{
    if (axis->edges.count)
        qsort(axis->edges.items, axis->edges.count, sizeof(struct axis_edge), compare_edges);
    VECTOR_PUSH(&axis->starts, 0);
    VECTOR_EACH(edge, &axis->edges)
        if (edge->at != axis->starts.items[axis->starts.count - 1])
            VECTOR_PUSH(&axis->starts, edge->at);
}

void axis_finish(struct axis *axis, size_t rule_count)
{
    axis->rule_count = rule_count;
    axis->summary_words = units(rule_count + 1, (size_t)WORD_BITS * WORD_BITS);
    axis->row_words = axis->summary_words + units(rule_count, CHUNK_BITS);
    find_starts(axis);
    axis->rows = memory_new(axis->starts.count * axis->row_words * sizeof(uint64_t));
    VECTOR_PUSH(&axis->chunks, (struct axis_chunk){0});
    int32_t *depths = memory_new((rule_count + 1) * sizeof(*depths));
    for (size_t interval = 0, next = 0; interval < axis->starts.count; interval++) {
        uint64_t *row = axis->rows + interval * axis->row_words;
        size_t first_own = axis->chunks.count;
        if (interval)
            memcpy(row, row - axis->row_words, axis->row_words * sizeof(*row));
        for (; next < axis->edges.count && axis->edges.items[next].at == axis->starts.items[interval];
             next++) {
            const struct axis_edge *edge = &axis->edges.items[next];
            depths[edge->rule] += edge->change;
            set_rule(axis, row, first_own, edge->rule, depths[edge->rule] > 0);
        }
    }
    free(depths);
    VECTOR_FREE(&axis->edges);
}

void axis_free(struct axis *axis)
{
    VECTOR_FREE(&axis->edges);
    VECTOR_FREE(&axis->starts);
    VECTOR_FREE(&axis->chunks);
    free(axis->rows);
}

/* The halving has no branch that depends on the value, which a processor could not predict. */
struct axis_row axis_find(const struct axis *axis, axis_value value)
{
    size_t first = 0;
    for (size_t count = axis->starts.count; count > 1; count -= count / 2)
        first += count / 2 & -(size_t)(axis->starts.items[first + count / 2] <= value);
    return (struct axis_row){axis, axis->rows + first * axis->row_words};
}

/* A whole chunk at a time, which the compiler does with vector instructions. */
static struct axis_chunk common_chunk(const struct axis_row *rows, size_t count, size_t place)
{
    struct axis_chunk common = rows->axis->chunks.items[rows->summary[place]];
    for (const struct axis_row *row = rows + 1; row < rows + count; row++) {
        const struct axis_chunk *chunk = &row->axis->chunks.items[row->summary[place]];
        for (size_t i = 0; i < CHUNK_WORDS; i++)
            common.words[i] &= chunk->words[i];
    }
    return common;
}

/* Of the chunk whose first bit is rule `base`. SIZE_MAX if it has none from `from` on. */
static size_t first_in_chunk(struct axis_chunk chunk, size_t base, size_t from)
{
    uint64_t any = 0;
    for (size_t i = 0; i < CHUNK_WORDS; i++)
        any |= chunk.words[i];
    for (size_t i = 0; any && i < CHUNK_WORDS; i++)
        for (uint64_t word = chunk.words[i]; word; word &= word - 1) {
            size_t rule = base + i * WORD_BITS + (size_t)__builtin_ctzll(word);
            if (rule >= from)
                return rule;
        }
    return SIZE_MAX;
}

size_t axis_first_common(const struct axis_row *rows, size_t count, size_t from)
{
    const struct axis *axis = rows->axis;
    for (size_t part = 0; part < axis->summary_words; part++) {
        uint64_t summary = UINT64_MAX;
        for (size_t i = 0; i < count; i++)
            summary &= rows[i].summary[part];
        for (size_t chunk = part * CHUNKS_PER_SUMMARY_WORD; summary; chunk++, summary >>= CHUNK_WORDS) {
            if (!(summary % (1U << CHUNK_WORDS)) || (chunk + 1) * CHUNK_BITS <= from)
                continue;
            size_t rule = first_in_chunk(common_chunk(rows, count, axis->summary_words + chunk),
                                         chunk * CHUNK_BITS, from);
            if (rule != SIZE_MAX)
                return rule;
        }
    }
    return axis->rule_count;
}
