/* Moves candidates to the range that their SIDs now lie in. */
#include "sid_range.h"

#include "next_hop.h"
#include "path_set.h"
#include "sid_tree.h"

/* However many prefixes concern a group, its candidates are walked once. The list holds references. */
static void ask_review(candidate_group_list *due, struct candidate_group *group,
                       const struct ip_prefix *prefix)
{
    if (group->to_review.addr.family) {
        group->to_review = hull_of(&group->to_review, prefix);
        return;
    }
    group->to_review = *prefix;
    group->references++;
    VECTOR_PUSH(due, group);
}

static void review_group(struct rib *rib, struct candidate_group *group)
{
    candidate_list within = {0};
    HASH_SET_EACH(struct candidate, candidate, &group->candidates) {
        struct ip_addr sid = ip_from6(candidate_sid(candidate));
        if (prefix_contains(&group->to_review, &sid))
            VECTOR_PUSH(&within, candidate);
    }
    VECTOR_EACH(candidate, &within) {
        struct next_hop *range = next_hop_get_range_of(rib, candidate_sid(*candidate));
        if (range != group->sid_route)
            candidate_move(rib, *candidate, range);
        next_hop_release(rib, range);
        rib->work++;
    }
    VECTOR_FREE(&within);
}

static void review_all(struct rib *rib, candidate_group_list *due)
{
    VECTOR_EACH(group, due) {
        review_group(rib, *group);
        (*group)->to_review = (struct ip_prefix){0};
        candidate_group_release(rib, *group);
    }
    VECTOR_FREE(due);
}

/* A range outlives its route, so a locator that comes back finds its SIDs in place. */
void sid_ranges_split(struct rib *rib)
{
    candidate_group_list due = {0}, near = {0};
    VECTOR_EACH(prefix, &rib->new_core_prefixes) {
        near.count = 0;
        sid_tree_collect(rib, prefix, &near);
        VECTOR_EACH(group, &near)
            if ((*group)->sid_route->prefix.length < prefix->length)
                ask_review(&due, *group, prefix);
    }
    VECTOR_FREE(&near);
    review_all(rib, &due);
}

static bool covers(const prefix_list *blocks, const struct ip_prefix *prefix)
{
    VECTOR_EACH(block, blocks)
        if (block->length <= prefix->length && prefix_contains(block, &prefix->addr))
            return true;
    return false;
}

static void review_uncovered(struct rib *rib, const prefix_list *blocks, const prefix_list *others)
{
    candidate_group_list due = {0}, near = {0};
    VECTOR_EACH(block, blocks) {
        near.count = 0;
        if (!covers(others, block))
            sid_tree_collect(rib, block, &near);
        VECTOR_EACH(group, &near)
            ask_review(&due, *group, block);
    }
    VECTOR_FREE(&near);
    review_all(rib, &due);
}

void sid_ranges_follow_config(struct rib *rib, const struct config *before)
{
    const prefix_list *blocks = &rib->router->config->node.locator_blocks;
    review_uncovered(rib, blocks, &before->node.locator_blocks);
    review_uncovered(rib, &before->node.locator_blocks, blocks);
}

void sid_ranges_follow_blocks(struct rib *rib)
{
    candidate_group_list exposed = {0};
    struct dependency *dependency;
    RIB_EACH(struct next_hop, range, &rib->by_index[0]->next_hops) {
        if (!range->is_sid_range || !range->passes_untrusted)
            continue;
        cds_list_for_each_entry(dependency, &range->dependents, link)
            ask_review(&exposed, dependency->group, &dependency->group->hull);
    }
    review_all(rib, &exposed);
}
