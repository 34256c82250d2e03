/*
 * Resolution follows the candidates themselves, and not what they last resolved to. So routes that lead only
 * to each other cannot keep each other alive.
 */
#include "srv6d/rib/next_hop.h"

#include "srv6d/rib/path_set.h"

enum {
    RECURSION_MAX = 3
};

struct way {
    const struct path *path;
    struct ip_addr neighbor;
    bool backup;
};

struct search {
    const struct rib_vrf *vrf;
    struct ip_addr address;
    const struct search *outer;
    struct way ways[NEXT_HOP_WAYS_MAX];
    size_t count;
    uint32_t metric;
    bool is_own_sid;
};

static void search_run(struct search *search);

/* Finds nothing for an address that is itself being searched for. */
static void search_within(struct search *inner, const struct search *outer, const struct next_hop *next_hop)
{
    *inner = (struct search){.vrf = next_hop->vrf, .address = next_hop->address, .outer = outer};
    for (unsigned depth = 1; outer; outer = outer->outer, depth++)
        if (depth == RECURSION_MAX || (outer->vrf == inner->vrf && SAME(&outer->address, &inner->address)))
            return;
    search_run(inner);
}

static void add_way(struct search *search, struct way way, bool backup)
{
    way.backup |= backup;
    if (search->count < NEXT_HOP_WAYS_MAX)
        search->ways[search->count++] = way;
}

static void add_ways(struct search *search, const struct candidate *candidate, bool backup)
{
    const struct path *path = candidate->path;
    const struct next_hop *needs[] = {candidate->sid_route, candidate->next_hop};
    struct search inner = {0};
    if (!path || candidate_obstacle(candidate))
        return;
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (!needs[i])
            continue;
        search_within(&inner, search, needs[i]);
        if (!inner.count && !inner.is_own_sid)
            return;
    }
    enum route_kind kind = path->target.kind;
    if (candidate_is_indirect(candidate))
        for (size_t i = 0; i < inner.count; i++)
            add_way(search, inner.ways[i], backup);
    else if (kind == ROUTE_CONNECTED || kind == ROUTE_NEXT_HOP)
        add_way(search, (struct way){path, path->next_hop.family ? path->next_hop : search->address, false},
                backup);
    else if (kind == ROUTE_ENCAP || kind == ROUTE_LEAK)
        add_way(search, (struct way){path, path->target.via, false}, backup);
}

/* Takes the best paths that lead anywhere, and the backups. Goes on only past a prefix that packets pass. */
static bool try_prefix(void *context, const struct ip_prefix *prefix __attribute__((unused)),
                       const void *slot)
{
    struct search *search = context;
    const struct path_set *set = path_set_of(slot);
    const struct candidate *winner = NULL;
    bool is_configured = false;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        bool has_lost = winner && candidate_order(candidate) != candidate_order(winner);
        if (has_lost && (candidate->key.rank != RANK_BACKUP || !search->count))
            continue;
        is_configured |= !candidate_is_learned(candidate);
        add_ways(search, candidate, has_lost);
        /* A path that ends here, such as a blackhole, wins without being a way. */
        if (!winner && (search->count || !route_kind_leads_on(candidate->key.target.kind)))
            winner = candidate;
    }
    search->metric = winner ? winner->key.metric : 0;
    search->is_own_sid = winner && winner->sid;
    return !winner && !is_configured;
}

static void search_run(struct search *search)
{
    if (search->vrf->running && !ip_is_link_local(&search->address))
        prefix_table_walk_covers(&search->vrf->running->tables[family_index(search->address.family)],
                                 &search->address, try_prefix, search);
}

bool rib_resolves(struct rib *rib, const char *vrf, const struct ip_addr *next_hop, uint32_t *metric)
{
    struct search search = {.vrf = rib_vrf_find(rib, vrf), .address = *next_hop};
    if (search.vrf)
        search_run(&search);
    if (metric)
        *metric = search.metric;
    return search.count;
}

static struct path *path_for(struct router *router, const struct way *way)
{
    struct path model = {.target = way->path->target, .port = way->path->port};
    if (model.target.kind == ROUTE_CONNECTED)
        model.target.kind = ROUTE_NEXT_HOP;
    model.target.via = way->neighbor;
    model.target.backup = way->backup;
    return path_get(router, &model);
}

static void release_ways(struct rib *rib, struct next_hop *next_hop)
{
    VECTOR_EACH(way, &next_hop->ways)
        path_release(rib->router, *way);
    next_hop->ways.count = 0;
}

static bool refresh(struct rib *rib, struct next_hop *next_hop)
{
    struct search search = {.vrf = next_hop->vrf, .address = next_hop->address};
    struct path *ways[NEXT_HOP_WAYS_MAX];
    search_run(&search);
    bool changed = search.count != next_hop->ways.count || search.metric != next_hop->metric ||
                   search.is_own_sid != next_hop->is_own_sid;
    for (size_t i = 0; i < search.count; i++) {
        ways[i] = path_for(rib->router, &search.ways[i]);
        changed = changed || ways[i] != next_hop->ways.items[i];
    }
    release_ways(rib, next_hop);
    for (size_t i = 0; i < search.count; i++)
        VECTOR_PUSH(&next_hop->ways, ways[i]);
    next_hop->metric = search.metric;
    next_hop->is_own_sid = search.is_own_sid;
    return changed;
}

bool next_hops_refresh(struct rib *rib, struct rib_vrf *vrf)
{
    bool changed = false;
    RIB_EACH(struct next_hop, next_hop, &vrf->next_hops) {
        next_hop->changed |= refresh(rib, next_hop);
        changed |= next_hop->changed;
    }
    return changed;
}

void next_hops_unbind(struct rib_vrf *vrf)
{
    RIB_EACH(struct next_hop, next_hop, &vrf->next_hops)
        next_hop->ways.count = 0;
}

struct next_hop *next_hop_get(struct rib *rib, struct rib_vrf *vrf, const struct ip_addr *address)
{
    uint64_t hash = ip6_hash(0, &address->v6);
    HASH_EACH_MATCH(link, &vrf->next_hops, hash) {
        struct next_hop *next_hop = caa_container_of(link, struct next_hop, link);
        if (SAME(&next_hop->address, address)) {
            next_hop->references++;
            return next_hop;
        }
    }
    struct next_hop *next_hop = NEW(struct next_hop);
    *next_hop = (struct next_hop){.references = 1, .vrf = vrf, .address = *address};
    refresh(rib, next_hop);
    hash_insert(&vrf->next_hops, &next_hop->link, hash);
    hash_grow(&vrf->next_hops);
    return next_hop;
}

void next_hop_release(struct rib *rib, struct next_hop *next_hop)
{
    if (!next_hop || --next_hop->references)
        return;
    hash_remove(&next_hop->vrf->next_hops, &next_hop->link);
    release_ways(rib, next_hop);
    VECTOR_FREE(&next_hop->ways);
    free(next_hop);
}
