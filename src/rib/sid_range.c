/* Groups SIDs into ranges that are resolved together. */
#include "sid_range.h"

#include <search.h>

#include "next_hop.h"
#include "path_set.h"

/* A place in the order of `rib->by_sid`. Candidates with one SID are told apart by their serial.
 */
struct place {
    ip6_bits sid;
    uint64_t serial;
};

struct span {
    struct place first, last;
};

static struct place place_of(const struct candidate *candidate)
{
    return (struct place){ip6_to_bits(&candidate->key.target.sid), candidate->serial};
}

static bool precedes(struct place a, struct place b)
{
    return a.sid != b.sid ? a.sid < b.sid : a.serial < b.serial;
}

static int compare_candidates(const void *a, const void *b)
{
    return a == b ? 0 : precedes(place_of(a), place_of(b)) ? -1 : 1;
}

static int compare_span(const void *key, const void *candidate)
{
    const struct span *span = key;
    struct place place = place_of(candidate);
    return precedes(span->last, place) ? -1 : precedes(place, span->first);
}

static struct candidate *any_within(const struct rib *rib, struct span span)
{
    struct candidate **found = tfind(&span, &rib->by_sid, compare_span);
    return found ? *found : NULL;
}

static void collect(const struct rib *rib, struct span span, candidate_list *all)
{
    for (struct candidate *found; (found = any_within(rib, span));) {
        struct place place = place_of(found);
        VECTOR_PUSH(all, found);
        collect(rib, (struct span){span.first, {place.sid, place.serial - 1}}, all);
        span.first = (struct place){place.sid, place.serial + 1};
    }
}

static bool take_first(void *longest, const struct ip_prefix *prefix,
                       const void *slot __attribute__((unused)))
{
    *(struct ip_prefix *)longest = *prefix;
    return false;
}

/* A new reference. */
static struct next_hop *range_of(struct rib *rib, const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    struct ip_prefix range = prefix_of(&address, ip6_is_link_local(sid) ? 128 : 0);
    if (!range.length)
        prefix_table_walk_covers(&rib->router->vrfs->tables[family_index(FAMILY_IP6)], &address, take_first,
                                 &range);
    return next_hop_get_sid_range(rib, &range, router_in_block(rib->router, sid));
}

void sid_range_join(struct rib *rib, struct candidate *candidate)
{
    candidate->sid_route = range_of(rib, &candidate->key.target.sid);
    dependency_add(candidate, ON_SID_RANGE, &candidate->sid_route->dependents);
    memory_check(tsearch(candidate, &rib->by_sid, compare_candidates));
}

void sid_range_leave(struct rib *rib, struct candidate *candidate)
{
    tdelete(candidate, &rib->by_sid, compare_candidates);
    next_hop_release(rib, candidate->sid_route);
}

/* Moves the candidate if its range is no longer the right one. */
static void review(struct rib *rib, struct candidate *candidate)
{
    rib->work++;
    struct next_hop *before = candidate->sid_route;
    candidate->sid_route = range_of(rib, &candidate->key.target.sid);
    if (candidate->sid_route != before) {
        cds_list_move(&candidate->dependencies[ON_SID_RANGE].link, &candidate->sid_route->dependents);
        candidate_mark(rib, candidate);
    }
    next_hop_release(rib, before);
}

static void review_all(struct rib *rib, candidate_list *list)
{
    VECTOR_EACH(candidate, list)
        review(rib, *candidate);
    VECTOR_FREE(list);
}

/* A range outlives its route, so a locator that comes back finds its SIDs in place. */
static bool has_wider_range(const struct rib *rib, const struct ip_prefix *prefix)
{
    RIB_EACH(struct next_hop, range, &rib->by_index[0]->next_hops)
        if (range->is_sid_range && range->prefix.length < prefix->length &&
            prefix_contains(&range->prefix, &prefix->addr))
            return true;
    return false;
}

static struct span span_of(const struct ip_prefix *prefix)
{
    ip6_bits first = ip6_to_bits(&prefix->addr.v6);
    return (struct span){{first, 0}, {first | ~ip6_mask(prefix->length), UINT64_MAX}};
}

void sid_ranges_split(struct rib *rib, const struct ip_prefix *prefix)
{
    struct span span = span_of(prefix);
    candidate_list within = {0};
    if (any_within(rib, span) && has_wider_range(rib, prefix))
        collect(rib, span, &within);
    review_all(rib, &within);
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
    candidate_list within = {0};
    VECTOR_EACH(block, blocks)
        if (!covers(others, block))
            collect(rib, span_of(block), &within);
    review_all(rib, &within);
}

void sid_ranges_follow_config(struct rib *rib, const struct config *before)
{
    const prefix_list *blocks = &rib->router->config->node.locator_blocks;
    review_uncovered(rib, blocks, &before->node.locator_blocks);
    review_uncovered(rib, &before->node.locator_blocks, blocks);
}

void sid_ranges_follow_blocks(struct rib *rib)
{
    candidate_list exposed = {0};
    struct dependency *dependency;
    RIB_EACH(struct next_hop, range, &rib->by_index[0]->next_hops) {
        if (!range->is_sid_range || !range->passes_untrusted)
            continue;
        cds_list_for_each_entry(dependency, &range->dependents, link)
            VECTOR_PUSH(&exposed, dependency->candidate);
    }
    review_all(rib, &exposed);
}
