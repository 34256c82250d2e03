/* Files a filter's rules, and searches the files. */
#include "srv6d/proto/bgp/config/filter.h"

enum {
    /* A rule with a list of up to so many is filed under each of them. A longer list has its own index. */
    SHORT_LIST = 64,
    /* Unless it shares that list with so many rules, which would each be filed that often. */
    SHARERS_MAX = 16,
    KIND_AS = 1,           /* an AS is filed as a community of a kind that there is not */
    SHADOW_TRIES_MAX = 512 /* so that a config is read in linear time */
};

struct rule_file {
    struct hash_link link;
    struct community value;
    rule_list rules;
};

static struct community value_of_as(uint32_t as)
{
    struct community value = {.kind = KIND_AS};
    put32(value.bytes, as);
    return value;
}

static struct rule_file *find_file(const struct filter_config *filter, const struct community *value)
{
    uint64_t hash = hash_bytes(0, value, sizeof(*value));
    if (!filter->by_value.buckets)
        return NULL;
    HASH_EACH_MATCH(link, &filter->by_value, hash)
        if (SAME(&caa_container_of(link, struct rule_file, link)->value, value))
            return caa_container_of(link, struct rule_file, link);
    return NULL;
}

static struct rule_file *file_new(struct filter_config *filter)
{
    struct rule_file *file = NEW(struct rule_file);
    VECTOR_PUSH(&filter->files, file);
    return file;
}

static rule_list *file_of_value(struct filter_config *filter, struct community value)
{
    struct rule_file *file = find_file(filter, &value);
    if (file)
        return &file->rules;
    if (!filter->by_value.buckets)
        hash_init(&filter->by_value, 8);
    file = file_new(filter);
    file->value = value;
    hash_grow(&filter->by_value);
    hash_insert(&filter->by_value, &file->link, hash_bytes(0, &value, sizeof(value)));
    *(value.kind == KIND_AS ? &filter->has_ases : &filter->has_communities) = true;
    return &file->rules;
}

static rule_list *file_of_prefix(struct filter_config *filter, const struct ip_prefix *prefix)
{
    struct prefix_table *table = &filter->by_prefix[family_index(prefix->addr.family)];
    struct rule_file *file = (struct rule_file *)prefix_table_get(table, prefix);
    if (!file)
        prefix_table_set(table, prefix, file = file_new(filter));
    return &file->rules;
}

static rule_list *thinner(rule_list *file, rule_list *other)
{
    return file && file->count <= other->count ? file : other;
}

static bool file_under_list(struct filter_config *filter, const struct prefixes_config *list, uint32_t place)
{
    if (list->ranges.count > SHORT_LIST ||
        (list->ranges.count && file_of_prefix(filter, &list->ranges.items->prefix)->count >= SHARERS_MAX))
        return false;
    VECTOR_EACH(range, &list->ranges)
        VECTOR_PUSH(file_of_prefix(filter, &range->prefix), place);
    return true;
}

static void file_rule(struct filter_config *filter, uint32_t place)
{
    const struct filter_rule *rule = &filter->rules.items[place];
    rule_list *file = rule->range.prefix.addr.family ? file_of_prefix(filter, &rule->range.prefix) : NULL;
    if (rule->community.model.kind && !rule->community.wild)
        file = thinner(file, file_of_value(filter, rule->community.model));
    if (rule->as)
        file = thinner(file, file_of_value(filter, value_of_as(rule->as)));
    if ((!file || file->count) && rule->prefixes && file_under_list(filter, rule->prefixes, place))
        return;
    file = file ? file : &filter->unfiled;
    VECTOR_PUSH(file, place);
}

void filter_index_build(struct filter_config *filter)
{
    for (uint32_t place = 0; place < filter->rules.count; place++)
        file_rule(filter, place);
    prefix_table_publish(&filter->by_prefix[0]);
    prefix_table_publish(&filter->by_prefix[1]);
}

void filter_index_free(struct filter_config *filter)
{
    VECTOR_EACH(file, &filter->files) {
        VECTOR_FREE(&(*file)->rules);
        free(*file);
    }
    VECTOR_FREE(&filter->files);
    VECTOR_FREE(&filter->unfiled);
    prefix_table_free(&filter->by_prefix[0]);
    prefix_table_free(&filter->by_prefix[1]);
    hash_free(&filter->by_value);
}

static void search_list(struct rule_search *search, const rule_list *list)
{
    VECTOR_EACH(place, list) {
        if (*place >= search->found || search->tried == search->tries_max)
            return;
        search->tried++;
        if (search->fits(search, &search->filter->rules.items[*place]))
            search->found = *place;
    }
}

static bool search_cover(void *search, const struct ip_prefix *prefix __attribute__((unused)),
                         const void *file)
{
    search_list(search, &((const struct rule_file *)file)->rules);
    return true;
}

void rule_search_address(struct rule_search *search, const struct ip_addr *address)
{
    const struct prefix_table *table = &search->filter->by_prefix[family_index(address->family)];
    if (address->family && table->count)
        prefix_table_walk_covers(table, address, search_cover, search);
}

void rule_search_community(struct rule_search *search, const struct community *community)
{
    const struct rule_file *file = find_file(search->filter, community);
    if (file)
        search_list(search, &file->rules);
}

void rule_search_as(struct rule_search *search, uint32_t as)
{
    struct community value = value_of_as(as);
    rule_search_community(search, &value);
}

void rule_search_unfiled(struct rule_search *search)
{
    search_list(search, &search->filter->unfiled);
}

struct shadow_search {
    struct rule_search search;
    const struct filter_rule *later;
};

static bool is_implied(struct optional_number earlier, struct optional_number later)
{
    return !earlier.given || (later.given && later.value == earlier.value);
}

static bool range_is_within(const struct prefix_range *inner, const struct prefix_range *outer)
{
    return inner->prefix.length >= outer->prefix.length &&
           prefix_contains(&outer->prefix, &inner->prefix.addr) && inner->shortest >= outer->shortest &&
           inner->longest <= outer->longest;
}

static bool list_is_implied(const struct prefixes_config *list, const struct filter_rule *later)
{
    return list == later->prefixes ||
           (later->range.longest == later->range.prefix.length && prefixes_match(list, &later->range.prefix));
}

static bool shadows(struct rule_search *search, const struct filter_rule *earlier)
{
    const struct filter_rule *later = caa_container_of(search, struct shadow_search, search)->later;
    return (!earlier->range.prefix.addr.family || range_is_within(&later->range, &earlier->range)) &&
           (!earlier->prefixes || list_is_implied(earlier->prefixes, later)) &&
           (!earlier->community.model.kind ||
            community_pattern_covers(&earlier->community, &later->community)) &&
           (!earlier->as || earlier->as == later->as) && is_implied(earlier->origin, later->origin) &&
           is_implied(earlier->expression, later->expression);
}

const struct filter_rule *filter_rule_shadow(const struct filter_config *filter,
                                             const struct filter_rule *rule)
{
    size_t place = (size_t)(rule - filter->rules.items);
    struct shadow_search shadow = {{filter, shadows, place, .tries_max = SHADOW_TRIES_MAX}, rule};
    rule_search_address(&shadow.search, &rule->range.prefix.addr);
    if (rule->prefixes && rule->prefixes->ranges.count)
        rule_search_address(&shadow.search, &rule->prefixes->ranges.items->prefix.addr);
    rule_search_community(&shadow.search, &rule->community.model);
    rule_search_as(&shadow.search, rule->as);
    rule_search_unfiled(&shadow.search);
    return shadow.search.found < place ? &filter->rules.items[shadow.search.found] : NULL;
}
