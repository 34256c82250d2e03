/* The groups of candidates in the order of their hulls. */
#include "sid_tree.h"

#include <search.h>

/* A place in that order. Groups with the same hull are told apart by their serial. */
struct place {
    ip6_bits address;
    unsigned length;
    uint64_t serial;
};

struct span {
    struct place first, last;
};

static struct place place_of(const struct candidate_group *group)
{
    return (struct place){ip6_to_bits(&group->hull.addr.v6), group->hull.length, group->serial};
}

static bool precedes(struct place a, struct place b)
{
    if (a.address != b.address)
        return a.address < b.address;
    return a.length != b.length ? a.length < b.length : a.serial < b.serial;
}

static int compare_groups(const void *a, const void *b)
{
    return a == b ? 0 : precedes(place_of(a), place_of(b)) ? -1 : 1;
}

static int compare_span(const void *key, const void *group)
{
    const struct span *span = key;
    struct place place = place_of(group);
    return precedes(span->last, place) ? -1 : precedes(place, span->first);
}

struct ip_prefix hull_of(const struct ip_prefix *a, const struct ip_prefix *b)
{
    unsigned octets = 0, most = (a->length < b->length ? a->length : b->length) / 8;
    while (octets < most && a->addr.bytes[octets] == b->addr.bytes[octets])
        octets++;
    return prefix_of(&a->addr, 8 * octets);
}

void sid_tree_remove(struct rib *rib, struct candidate_group *group)
{
    if (group->hull.addr.family)
        tdelete(group, &rib->by_sid, compare_groups);
}

void sid_tree_cover(struct rib *rib, struct candidate_group *group, const struct ip6_addr *sid)
{
    struct ip_prefix alone = {ip_from6(sid), 128};
    if (group->hull.addr.family && prefix_contains(&group->hull, &alone.addr))
        return;
    sid_tree_remove(rib, group);
    group->hull = group->hull.addr.family ? hull_of(&group->hull, &alone) : alone;
    rib->hull_lengths |= 1U << group->hull.length / 8;
    memory_check(tsearch(group, &rib->by_sid, compare_groups));
}

static void collect(const struct rib *rib, struct span span, candidate_group_list *groups)
{
    for (struct candidate_group **found; (found = tfind(&span, &rib->by_sid, compare_span));) {
        struct span before = {span.first, place_of(*found)};
        span.first = before.last;
        before.last.serial--;
        span.first.serial++;
        VECTOR_PUSH(groups, *found);
        collect(rib, before, groups);
    }
}

void sid_tree_collect(const struct rib *rib, const struct ip_prefix *prefix, candidate_group_list *groups)
{
    ip6_bits first = ip6_to_bits(&prefix->addr.v6);
    for (unsigned length = 0; length < prefix->length; length += 8) {
        ip6_bits wider = first & ip6_mask(length);
        if (rib->hull_lengths & 1U << length / 8)
            collect(rib, (struct span){{wider, length, 0}, {wider, length, UINT64_MAX}}, groups);
    }
    collect(rib,
            (struct span){{first, prefix->length, 0}, {first | ~ip6_mask(prefix->length), 128, UINT64_MAX}},
            groups);
}
