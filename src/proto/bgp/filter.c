/* Finds the rules that decide about a route, and makes their changes. */
#include "srv6d/proto/bgp/filter.h"

#include "srv6d/proto/bgp/wire/as_path.h"

enum {
    RULES_A_UNIT = 4
};

static const enum community_kind kinds[] = {COMMUNITY_STANDARD, COMMUNITY_EXTENDED, COMMUNITY_LARGE};

/* One route against one filter. */
struct trial {
    struct rule_search search;
    struct bgp_speaker *speaker;
    const struct ip_prefix *prefix;
    const struct bgp_draft *draft;
    unsigned group; /* the expressions that `matches` is for, plus one */
    uint64_t matches;
};

static bool has_community(const struct bgp_draft *draft, const struct community_pattern *pattern)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct bytes list = draft->parts[bgp_part_for(kinds[i])];
        for (struct bytes item; bytes_take(&list, kinds[i], &item);) {
            struct community community = community_at(item.data, kinds[i]);
            if (community_pattern_matches(pattern, &community))
                return true;
        }
    }
    return false;
}

static bool expression_matches(struct trial *trial, unsigned place)
{
    if (trial->group != place / 64 + 1)
        trial->matches = as_matches_get(trial->speaker, trial->search.filter, place / 64,
                                        trial->draft->parts[PART_AS_PATH]);
    trial->group = place / 64 + 1;
    return trial->matches >> place % 64 & 1;
}

static bool fits(struct rule_search *search, const struct filter_rule *rule)
{
    struct trial *trial = caa_container_of(search, struct trial, search);
    const struct bgp_draft *draft = trial->draft;
    return (!rule->range.prefix.addr.family || prefix_range_matches(&rule->range, trial->prefix)) &&
           (!rule->prefixes || prefixes_match(rule->prefixes, trial->prefix)) &&
           (!rule->origin.given || rule->origin.value == draft->values.origin) &&
           (!rule->community.model.kind || has_community(draft, &rule->community)) &&
           (!rule->as || as_path_count(draft->parts[PART_AS_PATH], rule->as)) &&
           (!rule->expression.given || expression_matches(trial, rule->expression.value));
}

static void search_as(void *search, uint32_t as)
{
    rule_search_as(search, as);
}

static const struct filter_rule *first_match(struct bgp_speaker *speaker, const struct filter_config *filter,
                                             const struct ip_prefix *prefix, const struct bgp_draft *draft)
{
    struct trial trial = {
        {filter, fits, filter->rules.count, .tries_max = SIZE_MAX}, speaker, prefix, .draft = draft};
    rule_search_address(&trial.search, &prefix->addr);
    for (size_t i = 0; filter->has_communities && i < COUNT_OF(kinds); i++) {
        struct bytes list = draft->parts[bgp_part_for(kinds[i])];
        for (struct bytes item; bytes_take(&list, kinds[i], &item);) {
            struct community community = community_at(item.data, kinds[i]);
            rule_search_community(&trial.search, &community);
        }
    }
    if (filter->has_ases)
        as_path_visit(draft->parts[PART_AS_PATH], search_as, &trial.search);
    rule_search_unfiled(&trial.search);
    speaker->work += trial.search.tried / RULES_A_UNIT;
    return trial.search.found < filter->rules.count ? &filter->rules.items[trial.search.found] : NULL;
}

static void apply(const struct bgp_speaker *speaker, const struct filter_rule *rule,
                  const struct filter_route *route, struct bgp_draft *draft)
{
    uint32_t as = route->as ? route->as : as_path_first(draft->parts[PART_AS_PATH]);
    if (rule->local_pref.given)
        draft->values.local_pref = rule->local_pref.value;
    if (rule->med.given) {
        draft->values.has_med = true;
        draft->med = rule->med.value;
    }
    if (rule->prepend)
        bgp_draft_prepend(draft, as ? as : speaker->config->as, rule->prepend);
    if (rule->next_hop.family == FAMILY_IP6 ||
        (rule->next_hop.family && route->prefix.addr.family == FAMILY_IP4)) {
        draft->values.next_hop = rule->next_hop;
        draft->values.link_local = (struct ip6_addr){0};
    }
    bgp_draft_delete_communities(draft, rule->deleted.items, rule->deleted.count);
    if (rule->color.given)
        bgp_draft_set_color(draft, rule->color.value);
    bgp_draft_add_communities(draft, rule->added.items, rule->added.count);
}

bool filter_run_chain(struct bgp_speaker *speaker, const struct filter_chain *chain,
                      const struct filter_route *route, struct filter_verdict *verdict)
{
    struct bgp_draft draft;
    bgp_draft_open(&draft, route->attributes);
    VECTOR_EACH(filter, &chain->filters) {
        const struct filter_rule *rule = first_match(speaker, *filter, &route->prefix, &draft);
        verdict->rules[verdict->count++] = rule;
        if (!rule || !rule->accept)
            return false;
        if (rule->edits)
            verdict->edits = hash_pair(verdict->edits, (uintptr_t)rule + route->prefix.addr.family) | 1;
        if (rule->edits && verdict->count < chain->filters.count)
            apply(speaker, rule, route, &draft);
    }
    return true;
}

void filter_edit(const struct bgp_speaker *speaker, const struct filter_verdict *verdict,
                 const struct filter_route *route, struct bgp_draft *draft)
{
    for (size_t i = 0; i < verdict->count; i++)
        if (verdict->rules[i]->edits)
            apply(speaker, verdict->rules[i], route, draft);
}

const struct filter_rule *filter_next_hop_rule(const struct filter_verdict *verdict)
{
    for (size_t i = verdict->count; i--;)
        if (verdict->rules[i]->next_hop_self || verdict->rules[i]->next_hop.family)
            return verdict->rules[i];
    return NULL;
}

uint64_t filter_chain_digest(const struct filter_chain *chain)
{
    uint64_t digest = chain->rejects_all;
    VECTOR_EACH(filter, &chain->filters)
        digest = hash_pair(digest, (*filter)->digest);
    return digest;
}
