/* The config as a source of routes: the router's own, and the route lines. */
#include "configured.h"

#include "publish.h"
#include "srv6d/packet/discovery.h"

enum {
    TARGET_CACHE_SIZE = 1024,
    REGIONS = 2 * 256,
    LOOKUP_COST = 8 /* in steps of a walk */
};

struct wanted {
    struct ip_prefix prefix;
    uint32_t order; /* paths of one rank keep the order of their lines */
    struct candidate *candidate;
};

/* Two lists in the same order are walked side by side: what is wanted, and the published table. */
struct merge {
    struct rib *rib;
    struct rib_vrf *vrf;
    struct reload_outcome *outcome;
    VECTOR(struct wanted) wanted;
    size_t next;
    candidate_list held; /* a reference for each candidate that was made */
    candidate_list list;
};

/* Takes the reference over. */
static void want(struct merge *merge, struct ip_prefix prefix, struct candidate *candidate)
{
    VECTOR_PUSH(&merge->held, candidate);
    VECTOR_PUSH(&merge->wanted, (struct wanted){prefix, (uint32_t)merge->wanted.count, candidate});
}

static void want_own(struct merge *merge, enum route_kind kind, struct ip_prefix prefix,
                     const struct port_config *port)
{
    struct route_target target = {.kind = kind, .weight = 1, .port = port};
    want(merge, prefix, candidate_for_target(merge->rib, merge->vrf, &target, ORIGIN_CONNECTED));
}

static void want_addresses(struct merge *merge, const address_list *addresses)
{
    VECTOR_EACH(addr, addresses)
        want_own(merge, ROUTE_LOCAL, prefix_of(addr, family_bits(addr->family)), NULL);
}

static void want_port_address(struct merge *merge, const struct port_config *port,
                              const struct ip_prefix *own)
{
    unsigned bits = family_bits(own->addr.family);
    if (ip_is_link_local(&own->addr))
        return;
    want_own(merge, ROUTE_LOCAL, prefix_of(&own->addr, bits), port);
    if (own->length < bits)
        want_own(merge, ROUTE_CONNECTED, prefix_of(&own->addr, own->length), port);
    struct ip_addr anycast = discovery_subnet_anycast(own);
    if (anycast.family)
        want_own(merge, ROUTE_LOCAL, prefix_of(&anycast, bits), port);
    if (own->addr.family == FAMILY_IP4 && own->length < 31) {
        struct ip_addr broadcast = own->addr;
        put32(broadcast.bytes, get32(broadcast.bytes) | UINT32_MAX >> own->length);
        want_own(merge, ROUTE_BROADCAST, prefix_of(&broadcast, bits), port);
    }
}

static void want_node(struct merge *merge, const struct router *router)
{
    want_addresses(merge, &router->config->node.addresses);
    VECTOR_EACH(locator, &router->config->locators)
        want_own(merge, ROUTE_LOCATOR, (*locator)->prefix, NULL);
    VECTOR_EACH(sid, &router->sids)
        want(merge, sid_prefix(*sid), candidate_for_sid(merge->rib, *sid));
}

/* IPv4 first, and then by the first octet. */
static unsigned region_of(const struct ip_prefix *prefix)
{
    return family_index(prefix->addr.family) << 8 | prefix->addr.bytes[0];
}

static int compare_prefixes(const struct ip_prefix *a, const struct ip_prefix *b)
{
    return a->addr.family != b->addr.family ? a->addr.family - b->addr.family : memcmp(a, b, sizeof(*a));
}

static int compare_wanted(const void *left, const void *right)
{
    const struct wanted *a = left, *b = right;
    int order = memcmp(&a->prefix, &b->prefix, sizeof(a->prefix));
    return order ? order : (a->order > b->order) - (a->order < b->order);
}

/* Lines that end alike share their target, so a full table needs few searches for a candidate. */
struct target_cache {
    const struct route_target *targets[TARGET_CACHE_SIZE];
    struct candidate *candidates[TARGET_CACHE_SIZE];
};

static struct candidate *candidate_of_line(struct merge *merge, struct target_cache *cache,
                                           const struct route_config *line)
{
    const struct route_target *target = line->target;
    /* The place's last bit keeps the two origins apart. */
    size_t place = (hash_mix(0, (uintptr_t)target) << 1 | line->from_control) % TARGET_CACHE_SIZE;
    if (cache->targets[place] != target) {
        cache->targets[place] = target;
        cache->candidates[place] = candidate_for_target(merge->rib, merge->vrf, target,
                                                        line->from_control ? ORIGIN_CONTROL : ORIGIN_STATIC);
        VECTOR_PUSH(&merge->held, cache->candidates[place]);
    }
    return cache->candidates[place];
}

/* Adds the lines, and sorts all. Each goes to its region first, which is then sorted within the cache. */
static void want_lines_and_sort(struct merge *merge, const struct vrf_config *config)
{
    size_t count = merge->wanted.count + config->routes.count, ends[REGIONS + 1] = {0};
    struct wanted *sorted = memory_new(count * sizeof(*sorted));
    struct target_cache cache = {0};
    VECTOR_EACH(own, &merge->wanted)
        ends[region_of(&own->prefix) + 1]++;
    VECTOR_EACH(line, &config->routes)
        ends[region_of(&line->prefix) + 1]++;
    for (size_t region = 1; region <= REGIONS; region++)
        ends[region] += ends[region - 1];
    VECTOR_EACH(own, &merge->wanted)
        sorted[ends[region_of(&own->prefix)]++] = *own;
    uint32_t order = (uint32_t)merge->wanted.count;
    VECTOR_EACH(line, &config->routes)
        sorted[ends[region_of(&line->prefix)]++] =
            (struct wanted){line->prefix, order++, candidate_of_line(merge, &cache, line)};
    for (size_t region = 0, start = 0; region < REGIONS; start = ends[region++])
        if (ends[region] - start > 1)
            qsort(sorted + start, ends[region] - start, sizeof(*sorted), compare_wanted);
    free(merge->wanted.items);
    merge->wanted.items = sorted;
    merge->wanted.count = merge->wanted.capacity = count;
}

static size_t count_discarded(const struct path_set *present, const candidate_list *wanted)
{
    size_t count = 0;
    for (size_t i = 0; present && i < present->count; i++) {
        bool is_lost = present->candidates[i]->group->key.origin == ORIGIN_CONTROL;
        for (size_t line = 0; is_lost && line < wanted->count; line++)
            is_lost = !candidate_same_line(present->candidates[i], wanted->items[line]);
        count += is_lost;
    }
    return count;
}

static const struct ip_prefix *next_wanted(const struct merge *merge)
{
    return merge->next < merge->wanted.count ? &merge->wanted.items[merge->next].prefix : NULL;
}

static void settle(struct merge *merge, const struct ip_prefix *prefix, const struct path_set *present)
{
    merge->list.count = 0;
    while (next_wanted(merge) && SAME(next_wanted(merge), prefix))
        candidate_list_add(&merge->list, merge->wanted.items[merge->next++].candidate);
    merge->outcome->discarded += count_discarded(present, &merge->list);
    merge->outcome->prefixes_changed +=
        rib_draft_configured(merge->rib, merge->vrf, prefix, present, &merge->list);
}

static bool visit_present(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct merge *merge = context;
    while (next_wanted(merge) && compare_prefixes(next_wanted(merge), prefix) < 0)
        settle(merge, next_wanted(merge), NULL);
    settle(merge, prefix, path_set_of(slot));
    return true;
}

/*
 * A table may have millions of learned prefixes and a few lines. Then the lines are looked up, and the table
 * is walked only if some prefix has lost all of its lines.
 */
static bool needs_walk(const struct merge *merge)
{
    const struct prefix_table *tables = merge->vrf->running->tables;
    size_t kept = 0;
    if (tables[0].count + tables[1].count < LOOKUP_COST * merge->wanted.count)
        return true;
    VECTOR_EACH(wanted, &merge->wanted)
        if (wanted == merge->wanted.items || !SAME(&wanted->prefix, &wanted[-1].prefix))
            kept += path_set_is_configured(rib_drafted(merge->vrf, &wanted->prefix));
    return kept != merge->vrf->configured_prefixes;
}

void configured_apply(struct rib *rib, struct rib_vrf *vrf, const struct vrf_config *lines,
                      struct reload_outcome *outcome)
{
    struct merge merge = {.rib = rib, .vrf = vrf, .outcome = outcome};
    const struct vrf_config *config = vrf->running->config;
    if (vrf_is_default(vrf->running))
        want_node(&merge, rib->router);
    want_addresses(&merge, &config->addresses);
    VECTOR_EACH(port, &config->ports)
        VECTOR_EACH(own, &(*port)->addresses)
            want_port_address(&merge, *port, own);
    want_lines_and_sort(&merge, lines);

    bool walks = needs_walk(&merge);
    if (walks)
        vrf_walk_slots(vrf->running, NULL, visit_present, &merge);
    while (next_wanted(&merge))
        settle(&merge, next_wanted(&merge), walks ? NULL : rib_drafted(vrf, next_wanted(&merge)));

    VECTOR_EACH(candidate, &merge.held)
        candidate_release(rib, *candidate);
    VECTOR_FREE(&merge.held);
    VECTOR_FREE(&merge.wanted);
    VECTOR_FREE(&merge.list);
}
