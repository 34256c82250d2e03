/*
 * Whether routes lead to the next hops and SIDs of paths. A table may have a SID for each route, under a few
 * locators. So SIDs are kept in ranges: prefixes with no longer route inside, whose addresses all resolve
 * alike. After a change the rib is asked once for each range, and only one whose answer differs costs more.
 */
#include "srv6d/proto/bgp/path.h"

enum {
    FIRST_BUCKETS = 4,
    QUESTION_WORK = 4,
    HOPS_A_UNIT = 4,
    SHORTEST_RANGE = 48 /* a locator block that has no route inside may still resolve in its own way */
};

struct bgp_range {
    struct hash_link link;
    struct cds_list_head turn, hops;
    struct bgp_vrf *vrf;
    struct ip_prefix prefix;
    bool reachable;
    uint32_t cost;
    const char *obstacle; /* of a SID that is not reachable */
};

void bgp_hops_init(struct bgp_hops *hops)
{
    hash_init(&hops->by_address, FIRST_BUCKETS);
    hash_init(&hops->ranges, FIRST_BUCKETS);
    CDS_INIT_LIST_HEAD(&hops->queue);
}

void bgp_hops_free(struct bgp_hops *hops)
{
    hash_free(&hops->by_address);
    hash_free(&hops->ranges);
}

static bool lies_outside(void *range, const struct ip_prefix *prefix,
                         const void *slot __attribute__((unused)))
{
    *(struct ip_prefix *)range = prefix_contains(range, &prefix->addr) ? (struct ip_prefix){0} : *prefix;
    return false;
}

/* A longer prefix inside it would be the next in the table's order. */
static bool is_uniform(const struct bgp_vrf *vrf, const struct ip_prefix *range)
{
    unsigned family = range->addr.family;
    struct ip_prefix next = *range;
    if (vrf->running && range->length < family_bits(family))
        prefix_table_walk(&vrf->running->tables[family_index(family)], family, range, lies_outside, &next);
    return next.addr.family;
}

/* True if the answer has changed. */
static bool ask_rib(struct bgp_speaker *speaker, struct bgp_range *range)
{
    const struct bgp_hop *any = cds_list_entry(range->hops.next, struct bgp_hop, in_range);
    uint32_t cost = range->cost;
    bool was_reachable = range->reachable;
    const char *obstacle = range->obstacle;
    range->reachable = rib_resolves(speaker->rib, range->vrf->name, &any->address, &range->cost);
    range->obstacle = range->reachable ? NULL : rib_sid_obstacle(speaker->rib, &any->address);
    speaker->work += QUESTION_WORK;
    return range->reachable != was_reachable || range->cost != cost || range->obstacle != obstacle;
}

static uint64_t hash_of(const struct bgp_vrf *vrf, const struct ip_prefix *prefix)
{
    return hash_bytes((uintptr_t)vrf, prefix, sizeof(*prefix));
}

static struct bgp_range *find_range(const struct bgp_vrf *vrf, const struct ip_addr *address,
                                    unsigned shortest)
{
    for (unsigned length = shortest; length <= family_bits(address->family); length += 8) {
        if (!(vrf->hops.lengths & 1U << length / 8))
            continue;
        struct ip_prefix prefix = prefix_of(address, length);
        uint64_t hash = hash_of(vrf, &prefix);
        HASH_EACH_MATCH(link, &vrf->hops.ranges, hash)
            if (SAME(&caa_container_of(link, struct bgp_range, link)->prefix, &prefix))
                return caa_container_of(link, struct bgp_range, link);
    }
    return NULL;
}

static struct bgp_range *range_new(struct bgp_vrf *vrf, const struct ip_addr *address, unsigned shortest)
{
    struct bgp_range *range = NEW(struct bgp_range);
    range->vrf = vrf;
    range->prefix = prefix_of(address, shortest);
    while (!is_uniform(vrf, &range->prefix))
        range->prefix = prefix_of(address, range->prefix.length + 8U);
    CDS_INIT_LIST_HEAD(&range->hops);
    cds_list_add_tail(&range->turn, &vrf->hops.queue);
    hash_grow(&vrf->hops.ranges);
    hash_insert(&vrf->hops.ranges, &range->link, hash_of(vrf, &range->prefix));
    vrf->hops.lengths |= 1U << range->prefix.length / 8;
    return range;
}

static void range_detach(struct bgp_range *range)
{
    hash_remove(&range->vrf->hops.ranges, &range->link);
    cds_list_del(&range->turn);
}

/* A next hop is a range by itself, since the rib never resolves one through a route that needs it. */
static void join_range(struct bgp_speaker *speaker, struct bgp_vrf *vrf, struct bgp_hop *hop)
{
    unsigned shortest = hop->is_sid ? SHORTEST_RANGE : family_bits(hop->address.family);
    struct bgp_range *known = find_range(vrf, &hop->address, shortest);
    hop->range = known ? known : range_new(vrf, &hop->address, shortest);
    cds_list_add(&hop->in_range, &hop->range->hops);
    if (!known)
        ask_rib(speaker, hop->range);
}

static void note_change(struct bgp_speaker *speaker, struct bgp_hop *hop)
{
    hop->changed_at = ++speaker->hop_changes;
    hop->range->vrf->hops.have_changed = true;
}

static void follow_range(struct bgp_speaker *speaker, struct bgp_hop *hop)
{
    hop->obstacle = hop->range->obstacle;
    if (hop->reachable == hop->range->reachable && hop->cost == hop->range->cost)
        return;
    hop->reachable = hop->range->reachable;
    hop->cost = hop->range->cost;
    note_change(speaker, hop);
}

static struct bgp_hop *hop_new(struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                               const struct ip_addr *address, bool is_sid)
{
    struct bgp_hop *hop = NEW(struct bgp_hop);
    *hop = (struct bgp_hop){.references = 1, .address = *address, .is_sid = is_sid};
    join_range(speaker, vrf, hop);
    hop->reachable = hop->range->reachable;
    hop->cost = hop->range->cost;
    hop->obstacle = hop->range->obstacle;
    return hop;
}

static struct bgp_hop *hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                               const struct ip_addr *address, bool is_sid)
{
    uint64_t hash = hash_bytes((uintptr_t)vrf, address, sizeof(*address));
    HASH_EACH_MATCH(link, &vrf->hops.by_address, hash) {
        struct bgp_hop *known = caa_container_of(link, struct bgp_hop, link);
        if (SAME(&known->address, address) && known->is_sid == is_sid) {
            known->references++;
            return known;
        }
    }
    struct bgp_hop *hop = hop_new(speaker, vrf, address, is_sid);
    hash_grow(&vrf->hops.by_address);
    hash_insert(&vrf->hops.by_address, &hop->link, hash);
    return hop;
}

struct bgp_hop *bgp_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_addr *address)
{
    return hop_get(speaker, vrf, address, true);
}

struct bgp_hop *bgp_next_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                                 const struct ip_addr *address)
{
    return hop_get(speaker, vrf, address, false);
}

struct bgp_hop *bgp_group_hop_new(struct bgp_speaker *speaker, struct bgp_group *group,
                                  const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    struct bgp_hop *hop = hop_new(speaker, group->source->vrf, &address, true);
    hop->group = group;
    return hop;
}

const struct bgp_range *bgp_range_of_sid(const struct bgp_vrf *vrf, const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    return find_range(vrf, &address, SHORTEST_RANGE);
}

const struct ip_prefix *bgp_hop_range(const struct bgp_hop *hop)
{
    return &hop->range->prefix;
}

void bgp_hop_inherit(struct bgp_speaker *speaker, struct bgp_hop *hop, const struct bgp_hop *from)
{
    if (hop->reachable != from->reachable || hop->cost != from->cost)
        note_change(speaker, hop);
    else if (hop->changed_at < from->changed_at)
        hop->changed_at = from->changed_at;
}

void bgp_hop_release(struct bgp_hop *hop)
{
    if (!hop || --hop->references)
        return;
    struct bgp_range *range = hop->range;
    if (!hop->group)
        hash_remove(&range->vrf->hops.by_address, &hop->link);
    cds_list_del(&hop->in_range);
    free(hop);
    if (cds_list_empty(&range->hops)) {
        range_detach(range);
        free(range);
    }
}

/* A route has come inside it. */
static void split(struct bgp_speaker *speaker, struct bgp_range *range, bgp_group_splitter *split_group)
{
    struct bgp_hop *hop, *next;
    range_detach(range);
    cds_list_for_each_entry_safe(hop, next, &range->hops, in_range)
    {
        join_range(speaker, range->vrf, hop);
        follow_range(speaker, hop);
        speaker->work++;
        if (hop->group)
            split_group(speaker, hop->group);
    }
    free(range);
}

static void refresh(struct bgp_speaker *speaker, struct bgp_range *range, bgp_group_splitter *split_group)
{
    struct bgp_hop *hop;
    size_t count = 0;
    if (!is_uniform(range->vrf, &range->prefix)) {
        split(speaker, range, split_group);
        return;
    }
    cds_list_del(&range->turn);
    cds_list_add_tail(&range->turn, &range->vrf->hops.queue);
    if (ask_rib(speaker, range)) {
        cds_list_for_each_entry(hop, &range->hops, in_range)
        {
            follow_range(speaker, hop);
            count++;
        }
        speaker->work += count / HOPS_A_UNIT;
    }
}

bool bgp_hops_refresh(struct bgp_speaker *speaker, struct bgp_vrf *vrf, bgp_group_splitter *split_group,
                      size_t *budget)
{
    struct bgp_hops *hops = &vrf->hops;
    /* A round that has begun is finished first, so that changes without end cannot keep its result back. */
    if (hops->due && !hops->unchecked) {
        hops->due = false;
        hops->unchecked = hops->ranges.count;
    }
    if (hops->unchecked > hops->ranges.count) /* some have gone meanwhile */
        hops->unchecked = hops->ranges.count;
    struct bgp_range *range, *next;
    cds_list_for_each_entry_safe(range, next, &hops->queue, turn)
    {
        uint64_t before = speaker->work;
        if (!hops->unchecked || !*budget)
            break;
        hops->unchecked--;
        refresh(speaker, range, split_group);
        bgp_charge(speaker, budget, before);
    }
    bool has_news = hops->have_changed && !hops->unchecked;
    hops->have_changed &= !has_news;
    return has_news;
}

void bgp_hops_visit_unreachable(const struct bgp_vrf *vrf, bgp_hop_visitor *visit, void *context)
{
    struct bgp_range *range;
    cds_list_for_each_entry(range, &vrf->hops.queue, turn)
    {
        if (!range->reachable)
            visit(context, vrf, cds_list_entry(range->hops.next, struct bgp_hop, in_range), &range->prefix);
    }
}
