/*
 * [prefixes NAME]
 *
 * The index maps each prefix of the list to the lengths that match there: those of its own ranges, and of
 * every range around it. No range has a length below its prefix's, so the longest match for a route's address
 * answers for the route even where that match is longer than the route.
 */
#include "srv6d/config/prefixes.h"

#include "srv6d/config/sections.h"

struct length_set {
    uint64_t words[3];
};

bool prefixes_match(const struct prefixes_config *list, const struct ip_prefix *prefix)
{
    const struct length_set *set =
        prefix_table_lookup(&list->tables[family_index(prefix->addr.family)], prefix_key(&prefix->addr));
    return set && prefix->addr.family && set->words[prefix->length / 64] >> prefix->length % 64 & 1;
}

bool prefix_range_matches(const struct prefix_range *range, const struct ip_prefix *prefix)
{
    return prefix->length >= range->shortest && prefix->length <= range->longest &&
           prefix_contains(&range->prefix, &prefix->addr);
}

const struct prefixes_config *word_take_prefixes(struct word_cursor *cursor)
{
    struct prefixes_config *list = word_take_section(cursor, "prefixes");
    if (list)
        list->used = true;
    return list;
}

bool word_take_bound(struct word_cursor *cursor, const struct prefix_range *range, uint8_t *bound)
{
    uint32_t number;
    if (!range->prefix.addr.family)
        return word_refuse(cursor, "must follow a 'prefix'");
    if (!word_take_number(cursor, range->prefix.length, family_bits(range->prefix.addr.family), &number))
        return false;
    *bound = (uint8_t)number;
    return true;
}

static uint8_t longest_by_default(const struct prefix_range *range, bool has_ge)
{
    return has_ge ? (uint8_t)family_bits(range->prefix.addr.family) : range->prefix.length;
}

bool prefix_range_finish(struct word_cursor *cursor, struct prefix_range *range, bool has_ge, bool has_le)
{
    if (!has_ge)
        range->shortest = range->prefix.length;
    if (!has_le)
        range->longest = longest_by_default(range, has_ge);
    return range->shortest <= range->longest ||
           problem_set(cursor->problem, "no length is both 'ge %u' and 'le %u'", range->shortest,
                       range->longest);
}

void prefix_range_print(FILE *out, const struct prefix_range *range)
{
    bool has_ge = range->shortest != range->prefix.length;
    fputs(prefix_text(&range->prefix).text, out);
    if (has_ge)
        fprintf(out, " ge %u", range->shortest);
    if (range->longest != longest_by_default(range, has_ge))
        fprintf(out, " le %u", range->longest);
}

static bool read_range(const struct field *field, struct word_cursor *cursor)
{
    static const char *const bound_names[] = {"ge", "le"};
    struct prefix_range range = {0};
    unsigned seen = 0, bound;
    if (!field_take_network(field, cursor, FAMILY_NONE, &range.prefix))
        return false;
    while (word_is_option(cursor))
        if (!word_take_option(cursor, CHOICES(bound_names), &seen, &bound) ||
            !word_take_bound(cursor, &range, bound ? &range.longest : &range.shortest))
            return false;
    if (!prefix_range_finish(cursor, &range, seen & BIT(0), seen & BIT(1)))
        return false;
    VECTOR_PUSH(&((struct prefixes_config *)field->object)->ranges, range);
    return true;
}

static void print_ranges(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(range, &((const struct prefixes_config *)place)->ranges) {
        fprintf(out, "%s = ", key->name);
        prefix_range_print(out, range);
        fputc('\n', out);
    }
}

static const struct value_type ranges_value = {.read = read_range, .print = print_ranges};

static const struct key prefixes_keys[] = {
    {"prefix", &ranges_value, .flags = KEY_LIST | KEY_WORDS},
    DESCRIPTION_KEY(struct prefixes_config),
};

struct heir {
    struct length_set *set;
    unsigned length;
};

/* Covers come longest first, and the nearest has inherited from the rest. */
static bool inherit_from(void *context, const struct ip_prefix *cover, const void *value)
{
    const struct heir *heir = context;
    if (cover->length >= heir->length)
        return true;
    for (size_t i = 0; i < COUNT_OF(heir->set->words); i++)
        heir->set->words[i] |= ((const struct length_set *)value)->words[i];
    return false;
}

static bool inherit(void *table, const struct ip_prefix *prefix, const void *value)
{
    struct heir heir = {(struct length_set *)value, prefix->length};
    prefix_table_walk_covers(table, &prefix->addr, inherit_from, &heir);
    return true;
}

static void index_prefixes(struct reader *reader, struct section *section)
{
    (void)reader;
    struct prefixes_config *list = section->object;
    struct length_set *unused = list->lengths = memory_new((list->ranges.count + 1) * sizeof(*unused));
    VECTOR_EACH(range, &list->ranges) {
        struct prefix_table *table = &list->tables[family_index(range->prefix.addr.family)];
        struct length_set *set = (struct length_set *)prefix_table_get(table, &range->prefix);
        if (!set)
            prefix_table_set(table, &range->prefix, set = unused++);
        for (unsigned length = range->shortest; length <= range->longest; length++)
            set->words[length / 64] |= UINT64_C(1) << length % 64;
        list->digest = hash_bytes(list->digest, range, sizeof(*range));
    }
    for (unsigned i = 0; i < COUNT_OF(list->tables); i++) {
        prefix_table_publish(&list->tables[i]);
        prefix_table_walk(&list->tables[i], i ? FAMILY_IP6 : FAMILY_IP4, NULL, inherit, &list->tables[i]);
    }
}

static void check_prefixes(struct reader *reader, struct section *section)
{
    struct ip_prefix prefix;
    if (prefix_from_text(((const struct prefixes_config *)section->object)->name, &prefix))
        section_error(reader, section, NULL, "a rule would take this name for a prefix: choose another");
}

static void warn_of_prefixes(struct reader *reader, struct section *section)
{
    if (!((const struct prefixes_config *)section->object)->used)
        section_warning(reader, section, NULL, "no rule uses this list");
}

static void free_prefixes(void *object)
{
    struct prefixes_config *list = object;
    VECTOR_FREE(&list->ranges);
    prefix_table_free(&list->tables[0]);
    prefix_table_free(&list->tables[1]);
    free(list->lengths);
}

static const struct foreign_word foreign_keys[] = {
    {"permit|seq|network|address|rule", "'prefix = PREFIX [ge N] [le N]'"},
    {0},
};

const struct section_kind prefixes_kind = {
    "prefixes",
    KEYS(prefixes_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, prefix_lists),
    .object_size = sizeof(struct prefixes_config),
    .finish = index_prefixes,
    .check = check_prefixes,
    .warn = warn_of_prefixes,
    .free = free_prefixes,
};
