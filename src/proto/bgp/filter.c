/* A peer's `import` and `export`. */
#include "srv6d/proto/bgp/filter.h"

#include "srv6d/proto/bgp/wire/as_path.h"

static bool matches(const struct filter_rule *rule, const struct ip_prefix *prefix,
                    const struct bgp_attributes *attributes)
{
    if (rule->prefix.addr.family && (prefix->length < rule->shortest || prefix->length > rule->longest ||
                                     !prefix_contains(&rule->prefix, &prefix->addr)))
        return false;
    if (rule->community.kind && !bgp_attributes_have(attributes, &rule->community))
        return false;
    return !rule->as || as_path_contains(bgp_attributes_part(attributes, PART_AS_PATH), rule->as);
}

const struct filter_rule *filter_first_match(const struct filter_config *filter, enum bgp_family family,
                                             const uint8_t *key, const struct bgp_attributes *attributes)
{
    struct ip_prefix prefix = bgp_key_prefix(family, key);
    VECTOR_EACH(rule, &filter->rules)
        if (matches(rule, &prefix, attributes))
            return rule;
    return NULL;
}

const struct filter_rule *filter_match(const struct filter_choice *choice, enum bgp_family family,
                                       const uint8_t *key, const struct bgp_attributes *attributes)
{
    static const struct filter_rule accept_all = {.accept = true};
    if (choice->mode != FILTER_RULES)
        return choice->mode == FILTER_ALL ? &accept_all : NULL;
    const struct filter_rule *rule = filter_first_match(choice->filter, family, key, attributes);
    return rule && rule->accept ? rule : NULL;
}

bool filter_rule_edits(const struct filter_rule *rule)
{
    return rule->local_pref.given || rule->med.given || rule->color.given || rule->prepend ||
           rule->added.count;
}

void filter_rule_apply(const struct filter_rule *rule, struct bgp_draft *draft, uint32_t as)
{
    if (rule->local_pref.given)
        draft->values.local_pref = rule->local_pref.value;
    if (rule->med.given) {
        draft->values.has_med = true;
        draft->values.med = rule->med.value;
    }
    if (rule->prepend)
        bgp_draft_prepend(draft, as, rule->prepend);
    if (rule->color.given) {
        struct community color = community_of_color(rule->color.value);
        bgp_draft_drop_extended(draft, community_is_color);
        bgp_draft_add_communities(draft, &color, 1);
    }
    bgp_draft_add_communities(draft, rule->added.items, rule->added.count);
}

static bool same_number(struct optional_number a, struct optional_number b)
{
    return a.given == b.given && a.value == b.value;
}

static bool same_rule(const struct filter_rule *a, const struct filter_rule *b)
{
    return a->accept == b->accept && SAME(&a->prefix, &b->prefix) && a->shortest == b->shortest &&
           a->longest == b->longest && SAME(&a->community, &b->community) && a->as == b->as &&
           same_number(a->local_pref, b->local_pref) && same_number(a->med, b->med) &&
           same_number(a->color, b->color) && a->prepend == b->prepend && a->added.count == b->added.count &&
           (!a->added.count ||
            memcmp(a->added.items, b->added.items, a->added.count * sizeof(struct community)) == 0);
}

bool filter_same(const struct filter_choice *a, const struct filter_choice *b)
{
    if (a->mode != FILTER_RULES || b->mode != FILTER_RULES)
        return a->mode == b->mode;
    if (a->filter->rules.count != b->filter->rules.count)
        return false;
    for (size_t i = 0; i < a->filter->rules.count; i++)
        if (!same_rule(&a->filter->rules.items[i], &b->filter->rules.items[i]))
            return false;
    return true;
}
