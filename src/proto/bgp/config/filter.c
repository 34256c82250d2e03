/* [filter NAME] */
#include <strings.h>

#include "srv6d/proto/bgp/config/sections.h"

enum rule_word {
    WORD_PREFIX,
    WORD_GE,
    WORD_LE,
    WORD_COMMUNITY,
    WORD_AS,
    WORD_SET
};

enum action {
    SET_LOCAL_PREF,
    SET_MED,
    SET_PREPEND,
    SET_COLOR,
    SET_COMMUNITY,
    SET_ANOTHER
};

static const char *const verdict_names[] = {"reject", "accept"};
static const char *const word_names[] = {"prefix", "ge", "le", "community", "as", "set"};
static const char *const action_names[] = {"local-pref", "med", "prepend", "color", "community", "set"};

static bool take_community(struct word_cursor *cursor, struct community *community)
{
    const char *word = word_take(cursor, "a community");
    return word &&
           (community_from_text(word, community) ||
            word_refuse(cursor,
                        "is not a community, such as 65000:1, 65000:1:2, target:65000:1 or no-export"));
}

static bool take_length(struct word_cursor *cursor, const struct filter_rule *rule, uint8_t *length)
{
    uint32_t number;
    if (!rule->prefix.addr.family)
        return word_refuse(cursor, "must follow a 'prefix'");
    if (!word_take_number(cursor, rule->prefix.length, family_bits(rule->prefix.addr.family), &number))
        return false;
    *length = (uint8_t)number;
    return true;
}

static bool take_condition(struct word_cursor *cursor, struct filter_rule *rule, enum rule_word word)
{
    switch (word) {
    case WORD_PREFIX:
        return word_take_network(cursor, FAMILY_NONE, &rule->prefix);
    case WORD_GE:
        return take_length(cursor, rule, &rule->shortest);
    case WORD_LE:
        return take_length(cursor, rule, &rule->longest);
    case WORD_COMMUNITY:
        return take_community(cursor, &rule->community);
    default:
        return word_take_number(cursor, 1, UINT32_MAX, &rule->as);
    }
}

static bool take_value(struct word_cursor *cursor, struct optional_number *number)
{
    return number->given = word_take_number(cursor, 0, UINT32_MAX, &number->value);
}

static bool take_action(struct word_cursor *cursor, struct filter_rule *rule, enum action action)
{
    struct community community;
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
    case SET_COMMUNITY:
        if (!take_community(cursor, &community))
            return false;
        VECTOR_PUSH(&rule->added, community);
        return rule->added.count <= CONFIG_RULE_COMMUNITIES_MAX ||
               word_refuse(cursor, "is past the limit of %d in a rule", CONFIG_RULE_COMMUNITIES_MAX);
    default:
        return cursor->rest.count || word_refuse(cursor, "needs something to set");
    }
}

/* One `set` may stand for several, or each may have its own. */
static bool take_actions(struct word_cursor *cursor, struct filter_rule *rule)
{
    unsigned seen = 0, action;
    if (!rule->accept)
        return word_refuse(cursor, "has no effect on a route that is rejected");
    do {
        seen &= ~(BIT(SET_COMMUNITY) | BIT(SET_ANOTHER));
        if (!word_take_option(cursor, CHOICES(action_names), &seen, &action) ||
            !take_action(cursor, rule, action))
            return false;
    } while (cursor->rest.count);
    return true;
}

static bool take_rule(struct word_cursor *cursor, struct filter_rule *rule)
{
    unsigned verdict, seen = 0, word;
    if (!word_take_choice(cursor, CHOICES(verdict_names), &verdict))
        return false;
    rule->accept = verdict;
    while (cursor->rest.count)
        if (!word_take_option(cursor, CHOICES(word_names), &seen, &word) ||
            !(word == WORD_SET ? take_actions(cursor, rule) : take_condition(cursor, rule, word)))
            return false;
    if (!(seen & BIT(WORD_GE)))
        rule->shortest = rule->prefix.length;
    if (!(seen & BIT(WORD_LE)))
        rule->longest = seen & BIT(WORD_GE) ? family_bits(rule->prefix.addr.family) : rule->prefix.length;
    return rule->shortest <= rule->longest ||
           problem_set(cursor->problem, "no length is both 'ge %u' and 'le %u'", rule->shortest,
                       rule->longest);
}

static bool read_rule(const struct field *field, struct word_cursor *cursor)
{
    struct filter_rule rule = {0};
    bool good = take_rule(cursor, &rule);
    VECTOR_PUSH(&((struct filter_config *)field->object)->rules, rule);
    return good;
}

static void print_conditions(FILE *out, const struct filter_rule *rule)
{
    bool has_ge = rule->shortest != rule->prefix.length;
    if (rule->prefix.addr.family)
        fprintf(out, " prefix %s", prefix_text(&rule->prefix).text);
    if (has_ge)
        fprintf(out, " ge %u", rule->shortest);
    if (rule->longest != (has_ge ? family_bits(rule->prefix.addr.family) : rule->prefix.length))
        fprintf(out, " le %u", rule->longest);
    if (rule->community.kind)
        fprintf(out, " community %s", community_text(&rule->community).text);
    if (rule->as)
        fprintf(out, " as %u", rule->as);
}

static void print_rules(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(rule, &((const struct filter_config *)place)->rules) {
        const struct optional_number numbers[] = {
            rule->local_pref, rule->med, {rule->prepend, rule->prepend}, rule->color};
        fprintf(out, "%s = %s", key->name, verdict_names[rule->accept]);
        print_conditions(out, rule);
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            if (numbers[i].given)
                fprintf(out, " set %s %u", action_names[i], numbers[i].value);
        VECTOR_EACH(community, &rule->added)
            fprintf(out, " set community %s", community_text(community).text);
        fputc('\n', out);
    }
}

static void free_rules(void *place)
{
    struct filter_config *filter = place;
    VECTOR_EACH(rule, &filter->rules)
        VECTOR_FREE(&rule->added);
    VECTOR_FREE(&filter->rules);
}

static const struct value_type rules_value = {.read = read_rule, .print = print_rules, .free = free_rules};

static const struct key filter_keys[] = {
    {"rule", &rules_value, .flags = KEY_LIST | KEY_WORDS},
    DESCRIPTION_KEY(struct filter_config),
};

static void check_filter(struct reader *reader, struct section *section)
{
    const char *name = ((const struct filter_config *)section->object)->name;
    if (strcasecmp(name, "all") == 0 || strcasecmp(name, "none") == 0)
        section_error(reader, section, NULL, "'import' and 'export' know '%s' already: choose another name",
                      name);
}

const struct section_kind filter_kind = {
    "filter",
    KEYS(filter_keys),
    .home = offsetof(struct config, filters),
    .object_size = sizeof(struct filter_config),
    .check = check_filter,
};
