/*
 * [prefixes NAME]: a list that ACLs and route filters share. It is indexed as it is read, so a match is one
 * lookup however long the list is. It never changes afterwards, and any thread may ask it.
 */
#pragma once

#include <stdio.h>

#include "srv6d/lib/prefix/table.h"

struct word_cursor;

/* `P [ge N] [le N]`: the prefixes within `prefix` whose length lies between the two bounds. */
struct prefix_range {
    struct ip_prefix prefix;
    uint8_t shortest, longest;
};

struct prefixes_config {
    char *name, *description;
    VECTOR(struct prefix_range) ranges; /* as written */
    struct prefix_table tables[2];      /* by family_index(), to members of `lengths` */
    struct length_set *lengths;
    uint64_t digest; /* of the ranges */
    bool used;
};

/* For packets: does a prefix of the list hold the address? The bounds play no part in that. */
static inline bool prefixes_hold(const struct prefixes_config *list, const struct ip_addr *addr)
{
    return prefix_table_lookup(&list->tables[family_index(addr->family)], prefix_key(addr));
}

/* For routes: is the prefix in one of the list's ranges? */
bool prefixes_match(const struct prefixes_config *list, const struct ip_prefix *prefix);
bool prefix_range_matches(const struct prefix_range *range, const struct ip_prefix *prefix);

/* The list that the next word names, which then counts as used. It is filled in STAGE_FIRST. */
const struct prefixes_config *word_take_prefixes(struct word_cursor *cursor);

/* Takes the number after a `ge` or `le`, for a range whose prefix has been taken. */
bool word_take_bound(struct word_cursor *cursor, const struct prefix_range *range, uint8_t *bound);
/* Fills in the bounds that were not given, and refuses a range that is empty. */
bool prefix_range_finish(struct word_cursor *cursor, struct prefix_range *range, bool has_ge, bool has_le);
void prefix_range_print(FILE *out, const struct prefix_range *range);
