/* All the policies of a rib: through reloads, and in each publication. */
#include "candidate.h"
#include "srv6d/config/config.h"

enum {
    FIRST_BUCKETS = 4
};

void policies_init(struct policies *policies)
{
    hash_init(&policies->by_color, FIRST_BUCKETS);
    hash_init(&policies->colorings, FIRST_BUCKETS);
    CDS_INIT_LIST_HEAD(&policies->stale);
}

void policies_adopt(struct rib *rib)
{
    struct policies *policies = &rib->policies;
    const struct config *config = rib->router->config;
    policy_list before = policies->all, on_demand = {0};
    policies->all = (policy_list){0};
    hash_free(&policies->by_color);
    hash_init(&policies->by_color, FIRST_BUCKETS);
    for (size_t i = 0; i < config->policies.count; i++)
        VECTOR_PUSH(&policies->all, NULL);
    VECTOR_EACH(each, &before) {
        const struct policy_config *successor = config_find_policy(config, (*each)->config->name, NULL);
        if ((*each)->is_on_demand)
            VECTOR_PUSH(&on_demand, *each);
        else if (successor)
            policy_reconfigure(rib, policies->all.items[successor->index] = *each, successor);
        else
            policy_free(rib, *each);
    }
    for (size_t i = 0; i < config->policies.count; i++) {
        struct policy **policy = &policies->all.items[i];
        if (!*policy)
            policy_review(rib, *policy = policy_new(rib, config->policies.items[i], NULL));
        if ((*policy)->config->color.given)
            policy_index_color(rib, *policy);
    }
    color_steerings_adopt(rib, &on_demand);
    policies->must_review = true;
    VECTOR_FREE(&on_demand);
    VECTOR_FREE(&before);
}

static void mark_named_routes(struct rib *rib)
{
    RIB_EACH(struct candidate_group, group, &rib->groups) {
        struct candidate *candidate = candidate_of(group);
        if (candidate->path && candidate->is_dropped != tunnel_drops(candidate->path->tunnel))
            candidate_mark(rib, candidate);
    }
}

void policies_publish(struct rib *rib)
{
    struct policies *policies = &rib->policies;
    if (policies->must_review) {
        policies->must_review = policies->leans_on_bgp = false;
        VECTOR_EACH(policy, &policies->all)
            policy_review(rib, *policy);
    }
    if (policies->colors_due)
        color_steerings_follow(rib);
    if (policies->names_due)
        mark_named_routes(rib);
    policies->colors_due = policies->names_due = false;
}

void policies_free(struct rib *rib)
{
    struct policies *policies = &rib->policies;
    policies_set_database(rib, NULL, false);
    VECTOR_EACH(policy, &policies->all)
        policy_free(rib, *policy);
    VECTOR_FREE(&policies->all);
    hash_free(&policies->by_color);
    hash_free(&policies->colorings);
}

const policy_list *policies_of(const struct rib *rib)
{
    return &rib->policies.all;
}

uint64_t policies_version(const struct rib *rib)
{
    return rib->policies.version;
}

const struct sr_database *policies_database(const struct rib *rib)
{
    return rib->policies.database;
}

uint64_t policies_drop_changes(const struct rib *rib)
{
    return rib->policies.drop_changes;
}
