/*
 * Resolution follows the candidates themselves, and not what they last resolved to. So routes that lead only
 * to each other cannot keep each other alive.
 */
#include "next_hop.h"

#include "path_set.h"

enum {
    RECURSION_MAX = 3
};

struct found_path {
    const struct path *path;
    struct ip_addr neighbor;
    bool backup;
};

struct search {
    const struct rib_vrf *vrf;
    struct ip_prefix prefix;
    bool in_block; /* so no untrusted port leads to it */
    const struct search *outer;
    struct found_path paths[NEXT_HOP_PATHS_MAX];
    size_t count;
    uint32_t metric;
    bool is_own_sid, was_refused, is_lost;
};

static void search_run(struct search *search);

static struct search search_for(const struct next_hop *next_hop, const struct search *outer)
{
    return (struct search){
        .vrf = next_hop->vrf, .prefix = next_hop->prefix, .in_block = next_hop->in_block, .outer = outer};
}

/* Finds nothing for an address that is itself being searched for. */
static void search_within(struct search *inner, const struct search *outer, const struct next_hop *next_hop)
{
    *inner = search_for(next_hop, outer);
    for (unsigned depth = 1; outer; outer = outer->outer, depth++)
        if (depth == RECURSION_MAX || (outer->vrf == inner->vrf && SAME(&outer->prefix, &inner->prefix)))
            return;
    search_run(inner);
}

static bool is_untrusted(const struct path *path)
{
    return path->port && path->port->untrusted;
}

static void add_path(struct search *search, struct found_path found, bool backup)
{
    found.backup |= backup;
    if (search->in_block && is_untrusted(found.path))
        search->was_refused = true;
    else if (search->count < NEXT_HOP_PATHS_MAX)
        search->paths[search->count++] = found;
}

static void add_paths(struct search *search, const struct candidate *candidate, bool backup)
{
    const struct path *path = candidate->path;
    const struct next_hop *needs[] = {candidate->group->sid_route, candidate->group->next_hop};
    struct search inner = {0};
    if (!path || candidate_why_unusable(candidate))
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
            add_path(search, inner.paths[i], backup);
    else if (kind == ROUTE_CONNECTED || kind == ROUTE_NEXT_HOP)
        add_path(
            search,
            (struct found_path){path, path->next_hop.family ? path->next_hop : search->prefix.addr, false},
            backup);
    else if (kind == ROUTE_ENCAP || kind == ROUTE_LEAK)
        add_path(search, (struct found_path){path, path->details->via, false}, backup);
}

/* Takes the best paths that lead anywhere, and the backups. Goes on only past a prefix that packets pass. */
static bool try_prefix(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct search *search = context;
    const struct path_set *set = path_set_of(slot);
    const struct candidate *winner = NULL;
    bool is_configured = false;
    if (prefix->length > search->prefix.length)
        return true;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        bool has_lost = winner && candidate_order(candidate) != candidate_order(winner);
        if (has_lost && (candidate->group->key.rank != RANK_BACKUP || !search->count))
            continue;
        is_configured |= !candidate_is_learned(candidate);
        add_paths(search, candidate, has_lost);
        /* A path that ends here, such as a blackhole, wins but leads to no next hop. */
        if (!winner && (search->count || !route_kind_leads_on(candidate->group->key.target.kind)))
            winner = candidate;
    }
    search->metric = winner ? winner->group->key.metric : 0;
    search->is_own_sid = winner && winner->group->sid;
    search->is_lost = winner && candidate_is_lost_locator(winner);
    return !winner && !is_configured && !search->was_refused;
}

static void search_run(struct search *search)
{
    const struct ip_addr *address = &search->prefix.addr;
    if (search->vrf->running && !ip_is_link_local(address))
        prefix_table_walk_covers(&search->vrf->running->tables[family_index(address->family)], address,
                                 try_prefix, search);
}

static struct ip_prefix whole(const struct ip_addr *address)
{
    return (struct ip_prefix){*address, (uint8_t)family_bits(address->family)};
}

static bool is_in_block(const struct rib *rib, const struct rib_vrf *vrf, const struct ip_addr *address)
{
    return vrf == rib->by_index[0] && address->family == FAMILY_IP6 &&
           router_in_block(rib->router, &address->v6);
}

bool rib_resolves(struct rib *rib, const char *vrf, const struct ip_addr *next_hop, uint32_t *metric)
{
    struct search search = {.vrf = rib_vrf_find(rib, vrf), .prefix = whole(next_hop)};
    search.in_block = is_in_block(rib, search.vrf, next_hop);
    if (search.vrf)
        search_run(&search);
    if (metric)
        *metric = search.metric;
    return search.count;
}

static struct path *path_for(struct router *router, const struct found_path *found)
{
    struct path_model model = {.target = path_target(found->path),
                               .port = found->path->port,
                               .steering = found->path->details->steering};
    if (model.target.kind == ROUTE_CONNECTED)
        model.target.kind = ROUTE_NEXT_HOP;
    model.target.via = found->neighbor;
    model.target.backup = found->backup;
    return path_get(router, &model);
}

static void release_paths(struct rib *rib, struct next_hop *next_hop)
{
    VECTOR_EACH(found, &next_hop->paths)
        path_release(rib->router, *found);
    next_hop->paths.count = 0;
}

static bool refresh(struct rib *rib, struct next_hop *next_hop)
{
    if (!next_hop->is_sid_range)
        next_hop->in_block = is_in_block(rib, next_hop->vrf, &next_hop->prefix.addr);
    struct search search = search_for(next_hop, NULL);
    struct path *paths[NEXT_HOP_PATHS_MAX];
    search_run(&search);
    bool changed = search.count != next_hop->paths.count || search.metric != next_hop->metric ||
                   search.is_own_sid != next_hop->is_own_sid || (search.count > 0) != next_hop->is_reached;
    next_hop->passes_untrusted = false;
    for (size_t i = 0; i < search.count; i++) {
        paths[i] = path_for(rib->router, &search.paths[i]);
        next_hop->passes_untrusted |= is_untrusted(paths[i]);
        changed = changed || paths[i] != next_hop->paths.items[i];
    }
    release_paths(rib, next_hop);
    for (size_t i = 0; i < search.count; i++)
        VECTOR_PUSH(&next_hop->paths, paths[i]);
    next_hop->metric = search.metric;
    next_hop->is_reached = search.count;
    next_hop->is_own_sid = search.is_own_sid;
    return changed;
}

void next_hops_refresh(struct rib *rib, struct rib_vrf *vrf)
{
    RIB_EACH(struct next_hop, next_hop, &vrf->next_hops) {
        bool was_reached = next_hop->is_reached, was_own_sid = next_hop->is_own_sid;
        if (!refresh(rib, next_hop))
            continue;
        if (!next_hop->changed) {
            next_hop->changed = true;
            next_hop->references++;
            VECTOR_PUSH(&rib->moved, next_hop);
        }
        dependencies_mark(rib, &next_hop->followers);
        if (was_reached != next_hop->is_reached || was_own_sid != next_hop->is_own_sid)
            dependencies_mark(rib, &next_hop->dependents);
    }
}

void next_hops_unbind(struct rib_vrf *vrf)
{
    RIB_EACH(struct next_hop, next_hop, &vrf->next_hops)
        next_hop->paths.count = 0;
}

static struct next_hop *get(struct rib *rib, const struct next_hop *model)
{
    struct hash_table *table = &model->vrf->next_hops;
    uint64_t hash = ip6_hash(model->prefix.length, &model->prefix.addr.v6);
    HASH_EACH_MATCH(link, table, hash) {
        struct next_hop *next_hop = caa_container_of(link, struct next_hop, link);
        if (SAME(&next_hop->prefix, &model->prefix) && next_hop->is_sid_range == model->is_sid_range &&
            (!model->is_sid_range || next_hop->in_block == model->in_block)) {
            next_hop->references++;
            return next_hop;
        }
    }
    struct next_hop *next_hop = memory_copy(model, sizeof(*model));
    next_hop->references = 1;
    CDS_INIT_LIST_HEAD(&next_hop->followers);
    CDS_INIT_LIST_HEAD(&next_hop->dependents);
    refresh(rib, next_hop);
    hash_insert(table, &next_hop->link, hash);
    hash_grow(table);
    return next_hop;
}

struct next_hop *next_hop_get(struct rib *rib, struct rib_vrf *vrf, const struct ip_addr *address)
{
    return get(rib, &(struct next_hop){.vrf = vrf, .prefix = whole(address)});
}

static bool take_first(void *longest, const struct ip_prefix *prefix,
                       const void *slot __attribute__((unused)))
{
    *(struct ip_prefix *)longest = *prefix;
    return false;
}

struct next_hop *next_hop_get_range_of(struct rib *rib, const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    struct next_hop range = {.vrf = rib->by_index[0],
                             .prefix = prefix_of(&address, ip6_is_link_local(sid) ? 128 : 0),
                             .is_sid_range = true,
                             .in_block = router_in_block(rib->router, sid)};
    if (!range.prefix.length)
        prefix_table_walk_covers(&rib->router->vrfs->tables[family_index(FAMILY_IP6)], &address, take_first,
                                 &range.prefix);
    return get(rib, &range);
}

void next_hop_release(struct rib *rib, struct next_hop *next_hop)
{
    if (!next_hop || --next_hop->references)
        return;
    hash_remove(&next_hop->vrf->next_hops, &next_hop->link);
    release_paths(rib, next_hop);
    VECTOR_FREE(&next_hop->paths);
    free(next_hop);
}

const char *rib_sid_obstacle(struct rib *rib, const struct ip_addr *sid)
{
    struct search search = {
        .vrf = rib->by_index[0], .prefix = whole(sid), .in_block = is_in_block(rib, rib->by_index[0], sid)};
    search_run(&search);
    return search.is_lost       ? "IS-IS has lost the locator, so no route leads to the SID"
           : search.was_refused ? "untrusted ports do not count, so no route leads to the SID"
                                : "no route leads to the SID";
}
