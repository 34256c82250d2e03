/*
 * Finds the first of many rules that a packet matches, by the bit vector method. Each field of a rule is an
 * axis, which the rules' ranges cut into intervals. An interval has a row of bits, one for each rule that
 * holds it, and the answer is the first bit that the packet's rows have in common.
 *
 * Neighboring rows differ little, so a row is a list of chunks that it shares with the row before. It starts
 * with a summary, a bit for each word that is not zero, by which a search skips most of it.
 */
#pragma once

#include <stdint.h>

#include "srv6d/lib/vector.h"

typedef unsigned __int128 axis_value;

struct axis {
    size_t rule_count, summary_words, row_words;
    VECTOR(struct axis_edge) edges; /* until it is finished */
    VECTOR(axis_value) starts;      /* of the intervals */
    uint64_t *rows;
    VECTOR(struct axis_chunk) chunks;
};

struct axis_row {
    const struct axis *axis;
    const uint64_t *summary;
};

/* The ranges of one rule may overlap. */
void axis_add(struct axis *axis, uint32_t rule, axis_value first, axis_value last);
void axis_finish(struct axis *axis, size_t rule_count);
void axis_free(struct axis *axis);

struct axis_row axis_find(const struct axis *axis, axis_value value);
/* The first rule from `from` on that is in every row, or else the number of rules. */
size_t axis_first_common(const struct axis_row *rows, size_t count, size_t from);
