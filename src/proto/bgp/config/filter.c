/* [filter NAME], and the chains of them that `import` and `export` name. */
#include "srv6d/proto/bgp/config/filter.h"

#include <strings.h>

#include "srv6d/proto/bgp/config/as_expression.h"
#include "srv6d/proto/bgp/config/sections.h"

enum condition {
    IF_PREFIX,
    IF_GE,
    IF_LE,
    IF_PREFIXES,
    IF_COMMUNITY,
    IF_AS,
    IF_AS_PATH,
    IF_ORIGIN,
    THEN_SET,
    THEN_DELETE
};

enum action {
    SET_LOCAL_PREF,
    SET_MED,
    SET_PREPEND,
    SET_COLOR,
    SET_NEXT_HOP,
    SET_COMMUNITY, /* it and the rest may be repeated */
    SET_TARGET,
    SET_ANOTHER,
    DELETE
};

const char *const bgp_origin_names[] = {"igp", "egp", "incomplete"};
static const char *const verdict_names[] = {"reject", "accept"};
static const char *const condition_names[] = {"prefix", "ge",      "le",     "prefixes", "community",
                                              "as",     "as-path", "origin", "set",      "delete"};
static const char *const action_names[] = {"local-pref", "med",    "prepend", "color", "next-hop",
                                           "community",  "target", "set",     "delete"};

bool word_take_target(struct word_cursor *cursor, struct community *target)
{
    const char *word = word_take(cursor, "a route target");
    return word &&
           (target_from_text(word, target) || word_refuse(cursor, "is not a route target (ASN:N or IPV4:N)"));
}

static bool take_pattern(struct word_cursor *cursor, struct community_pattern *pattern)
{
    const char *word = word_take(cursor, "a community");
    return word &&
           (community_pattern_from_text(word, pattern) ||
            word_refuse(cursor,
                        "is not a community, such as 65000:1, 65000:1:2, target:65000:1 or no-export"));
}

static bool take_expression(struct word_cursor *cursor, struct filter_config *filter,
                            struct optional_number *place)
{
    const char *text = word_take(cursor, "a regular expression");
    struct problem problem;
    if (!text)
        return false;
    /* Every word that may follow starts with a letter. A cut at a comma in braces has its own message. */
    if (cursor->rest.count && strspn(*cursor->rest.items, "0123456789^$_.*+?|()[") && !strchr(text, '{'))
        return word_refuse(
            cursor, "is followed by more of an expression: put it all in quotes, or write _ for a space");
    for (place->value = 0; place->value < filter->expressions.count; place->value++)
        if (!strcmp(filter->expressions.items[place->value].text, text))
            return place->given = true;
    if (filter->expressions.count == CONFIG_EXPRESSIONS_MAX)
        return word_refuse(cursor, "is past the limit of %d expressions in a filter", CONFIG_EXPRESSIONS_MAX);
    struct as_expression *compiled = as_expression_compile(text, &problem);
    if (!compiled)
        return word_refuse(cursor, "%s", problem.text);
    VECTOR_PUSH(&filter->expressions, (struct filter_expression){memory_copy_text(text), compiled});
    return place->given = true;
}

static bool take_condition(struct word_cursor *cursor, struct filter_config *filter, struct filter_rule *rule,
                           enum condition condition)
{
    switch (condition) {
    case IF_PREFIX:
        return word_take_network(cursor, FAMILY_NONE, &rule->range.prefix);
    case IF_GE:
        return word_take_bound(cursor, &rule->range, &rule->range.shortest);
    case IF_LE:
        return word_take_bound(cursor, &rule->range, &rule->range.longest);
    case IF_PREFIXES:
        return (rule->prefixes = word_take_prefixes(cursor));
    case IF_COMMUNITY:
        return take_pattern(cursor, &rule->community);
    case IF_AS_PATH:
        return take_expression(cursor, filter, &rule->expression);
    case IF_ORIGIN:
        return rule->origin.given = word_take_choice(cursor, CHOICES(bgp_origin_names), &rule->origin.value);
    default:
        return word_take_number(cursor, 1, UINT32_MAX, &rule->as);
    }
}

static bool take_value(struct word_cursor *cursor, struct optional_number *number)
{
    return number->given = word_take_number(cursor, 0, UINT32_MAX, &number->value);
}

static bool take_addition(struct word_cursor *cursor, struct filter_rule *rule, bool is_target)
{
    struct community_pattern pattern = {0};
    if (!(is_target ? word_take_target(cursor, &pattern.model) : take_pattern(cursor, &pattern)))
        return false;
    if (pattern.wild)
        return word_refuse(cursor, "has a '*', which can be matched and deleted but not set");
    VECTOR_PUSH(&rule->added, pattern.model);
    return rule->added.count <= CONFIG_RULE_COMMUNITIES_MAX ||
           word_refuse(cursor, "is past the limit of %d in a rule", CONFIG_RULE_COMMUNITIES_MAX);
}

static bool take_deletion(struct word_cursor *cursor, struct filter_rule *rule)
{
    struct community_pattern pattern;
    unsigned what;
    if (!word_take_choice(cursor, (struct choices){&action_names[SET_COMMUNITY], 1}, &what) ||
        !take_pattern(cursor, &pattern))
        return false;
    VECTOR_PUSH(&rule->deleted, pattern);
    return rule->deleted.count <= CONFIG_RULE_COMMUNITIES_MAX ||
           word_refuse(cursor, "is past the limit of %d in a rule", CONFIG_RULE_COMMUNITIES_MAX);
}

static bool take_next_hop(struct word_cursor *cursor, struct filter_rule *rule)
{
    if (word_take_if(cursor, "self"))
        return rule->next_hop_self = true;
    return word_take_address(cursor, FAMILY_NONE, &rule->next_hop) &&
           (!ip_is_link_local(&rule->next_hop) ||
            word_refuse(cursor, "is link-local, and a filter has no link"));
}

static bool take_action(struct word_cursor *cursor, struct filter_rule *rule, enum action action)
{
    uint32_t times = 0;
    switch (action) {
    case SET_LOCAL_PREF:
        return take_value(cursor, &rule->local_pref);
    case SET_MED:
        return take_value(cursor, &rule->med);
    case SET_COLOR:
        return take_value(cursor, &rule->color);
    case SET_PREPEND:
        return word_take_number(cursor, 1, CONFIG_PREPENDS_MAX, &times) && (rule->prepend = (uint8_t)times);
    case SET_NEXT_HOP:
        return take_next_hop(cursor, rule);
    case SET_COMMUNITY:
    case SET_TARGET:
        return take_addition(cursor, rule, action == SET_TARGET);
    case DELETE:
        return take_deletion(cursor, rule);
    default:
        return cursor->rest.count || word_refuse(cursor, "needs something to set");
    }
}

/* One `set` may stand for several, or each may have its own. */
static bool take_actions(struct word_cursor *cursor, struct filter_rule *rule, enum condition first)
{
    unsigned seen = 0, action = first == THEN_SET ? SET_ANOTHER : DELETE;
    if (!rule->accept)
        return word_refuse(cursor, "has no effect on a route that is rejected");
    rule->edits = true;
    while (take_action(cursor, rule, action)) {
        seen &= BIT(SET_COMMUNITY) - 1;
        if (!cursor->rest.count)
            return true;
        if (!word_take_option(cursor, CHOICES(action_names), &seen, &action))
            break;
    }
    return false;
}

static bool take_rule(struct word_cursor *cursor, struct filter_config *filter, struct filter_rule *rule)
{
    unsigned verdict, seen = 0, word;
    if (!word_take_choice(cursor, CHOICES(verdict_names), &verdict))
        return false;
    rule->accept = verdict;
    while (cursor->rest.count)
        if (!word_take_option(cursor, CHOICES(condition_names), &seen, &word) ||
            !(word >= THEN_SET ? take_actions(cursor, rule, word)
                               : take_condition(cursor, filter, rule, word)))
            return false;
    return prefix_range_finish(cursor, &rule->range, seen & BIT(IF_GE), seen & BIT(IF_LE));
}

static bool read_rule(const struct field *field, struct word_cursor *cursor)
{
    struct filter_config *filter = field->object;
    struct filter_rule rule = {.line = field->line};
    for (size_t i = 0; i < cursor->rest.count; i++)
        filter->digest = hash_text(filter->digest, cursor->rest.items[i]);
    bool good = take_rule(cursor, filter, &rule);
    filter->digest = hash_mix(filter->digest, rule.prefixes ? rule.prefixes->digest : 0);
    filter->sets_next_hop_self |= rule.next_hop_self;
    VECTOR_PUSH(&filter->rules, rule);
    return good;
}

static void print_conditions(FILE *out, const struct filter_config *filter, const struct filter_rule *rule)
{
    if (rule->range.prefix.addr.family) {
        fputs(" prefix ", out);
        prefix_range_print(out, &rule->range);
    }
    if (rule->prefixes)
        fprintf(out, " prefixes %s", rule->prefixes->name);
    if (rule->community.model.kind)
        fprintf(out, " community %s", community_pattern_text(&rule->community).text);
    if (rule->as)
        fprintf(out, " as %u", rule->as);
    if (rule->expression.given)
        fprintf(out, " as-path \"%s\"", filter->expressions.items[rule->expression.value].text);
    if (rule->origin.given)
        fprintf(out, " origin %s", bgp_origin_names[rule->origin.value]);
}

static void print_actions(FILE *out, const struct filter_rule *rule)
{
    const struct optional_number numbers[] = {
        rule->local_pref, rule->med, {rule->prepend, rule->prepend}, rule->color};
    VECTOR_EACH(pattern, &rule->deleted)
        fprintf(out, " delete community %s", community_pattern_text(pattern).text);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (numbers[i].given)
            fprintf(out, " set %s %u", action_names[i], numbers[i].value);
    if (rule->next_hop_self || rule->next_hop.family)
        fprintf(out, " set next-hop %s", rule->next_hop_self ? "self" : ip_text(&rule->next_hop).text);
    VECTOR_EACH(community, &rule->added)
        fprintf(out, " set community %s", community_text(community).text);
}

static void print_rules(FILE *out, const struct key *key, const void *place)
{
    const struct filter_config *filter = place;
    VECTOR_EACH(rule, &filter->rules) {
        fprintf(out, "%s = %s", key->name, verdict_names[rule->accept]);
        print_conditions(out, filter, rule);
        print_actions(out, rule);
        fputc('\n', out);
    }
}

static const struct value_type rules_value = {.read = read_rule, .print = print_rules};

static const struct key filter_keys[] = {
    {"rule", &rules_value, .flags = KEY_LIST | KEY_WORDS},
    DESCRIPTION_KEY(struct filter_config),
};

static void finish_filter(struct reader *reader __attribute__((unused)), struct section *section)
{
    if (!section->failed)
        filter_index_build(section->object);
}

static void check_filter(struct reader *reader, struct section *section)
{
    const char *name = ((const struct filter_config *)section->object)->name;
    if (strcasecmp(name, "all") == 0 || strcasecmp(name, "none") == 0)
        section_error(reader, section, NULL, "'import' and 'export' know '%s' already: choose another name",
                      name);
}

static void warn_of_filter(struct reader *reader, struct section *section)
{
    const struct filter_config *filter = section->object;
    if (!filter->used)
        section_warning(reader, section, NULL, "no 'import' or 'export' uses this filter");
    VECTOR_EACH(rule, &filter->rules) {
        const struct filter_rule *shadow = filter_rule_shadow(filter, rule);
        if (shadow)
            ERRORS_WARN(&reader->errors, rule->line,
                        "rule: it can never match, since the rule at %s takes all its routes",
                        errors_line_text(&reader->errors, shadow->line).text);
        else if (rule->prefixes && !rule->prefixes->ranges.count)
            ERRORS_WARN(&reader->errors, rule->line, "rule: it can never match, since [prefixes %s] is empty",
                        rule->prefixes->name);
    }
}

static void free_filter(void *object)
{
    struct filter_config *filter = object;
    filter_index_free(filter);
    VECTOR_EACH(rule, &filter->rules) {
        VECTOR_FREE(&rule->added);
        VECTOR_FREE(&rule->deleted);
    }
    VECTOR_FREE(&filter->rules);
    VECTOR_EACH(expression, &filter->expressions) {
        free(expression->text);
        free(expression->compiled);
    }
    VECTOR_FREE(&filter->expressions);
}

const struct section_kind filter_kind = {
    "filter",
    KEYS(filter_keys),
    .home = offsetof(struct config, filters),
    .object_size = sizeof(struct filter_config),
    .stage = STAGE_PORTS, /* after the prefix lists */
    .finish = finish_filter,
    .check = check_filter,
    .warn = warn_of_filter,
    .free = free_filter,
};

static bool read_chain(const struct field *field, struct word_cursor *cursor)
{
    struct filter_chain *chain = field->place;
    bool is_first = !chain->given, had_keyword = chain->given && !chain->filters.count;
    bool is_none = word_take_if(cursor, "none"), is_keyword = is_none || word_take_if(cursor, "all");
    struct filter_config *filter = is_keyword ? NULL : word_take_section(cursor, "filter");
    if (!is_keyword && !filter)
        return false;
    if (had_keyword || (is_keyword && !is_first))
        return word_refuse(cursor, "cannot be in this list: 'all' and 'none' stand alone");
    chain->given = true;
    chain->rejects_all = is_none;
    if (!filter)
        return true;
    filter->used = true;
    VECTOR_PUSH(&chain->filters, filter);
    return chain->filters.count != FILTER_CHAIN_MAX + 1 ||
           word_refuse(cursor, "is past the limit of %d filters in a row", FILTER_CHAIN_MAX);
}

static void print_chain(FILE *out, const struct key *key, const void *place)
{
    const struct filter_chain *chain = place;
    if (!chain->given)
        return;
    fprintf(out, "%s =%s", key->name, chain->filters.count ? "" : chain->rejects_all ? " none" : " all");
    VECTOR_EACH(filter, &chain->filters)
        fprintf(out, " %s", (*filter)->name);
    fputc('\n', out);
}

static void free_chain(void *place)
{
    VECTOR_FREE(&((struct filter_chain *)place)->filters);
}

const struct value_type chain_value = {.read = read_chain, .print = print_chain, .free = free_chain};

void filter_chain_refuse_self(struct reader *reader, const struct section *section, const char *key,
                              const struct filter_chain *chain)
{
    VECTOR_EACH(filter, &chain->filters)
        if ((*filter)->sets_next_hop_self)
            section_error(reader, section, key,
                          "filter '%s' has 'set next-hop self', which is for a peer's 'export'",
                          (*filter)->name);
}
