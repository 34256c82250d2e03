/* Shares sets of candidates among prefixes, and selects each set's route. */
#include "path_set.h"

#include "srv6d/lib/retire.h"

void candidate_list_add(candidate_list *list, struct candidate *candidate)
{
    size_t place = 0;
    VECTOR_EACH(other, list) {
        if (*other == candidate)
            return;
        place += candidate_order(*other) <= candidate_order(candidate);
    }
    *VECTOR_INSERT(list, place) = candidate;
}

void candidate_list_take(candidate_list *list, const struct path_set *set, candidate_filter *kept,
                         const void *context)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (!kept || kept(context, set->candidates[i]))
            candidate_list_add(list, set->candidates[i]);
}

static struct route **route_of(const struct rib *rib, struct path_set *set)
{
    return &set->slot.routes[router_side(rib->router)];
}

/* The side of the router before the present one, and of the one after it. */
static struct route **other_route_of(const struct rib *rib, struct path_set *set)
{
    return &set->slot.routes[!router_side(rib->router)];
}

static struct hash_set *sets_of(struct rib *rib, bool is_lasting)
{
    return is_lasting ? &rib->lasting_sets : &rib->path_sets;
}

static void count_routes(const struct path_set *set, size_t change)
{
    set->candidates[0]->group->key.vrf->route_counts[set->table] += change;
}

bool path_set_is_configured(const struct path_set *set)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (!candidate_is_learned(set->candidates[i]))
            return true;
    return false;
}

void path_set_count_prefix(struct rib *rib, struct path_set *set, int change)
{
    if (!set)
        return;
    set->prefixes += change;
    if (path_set_is_configured(set))
        set->candidates[0]->group->key.vrf->configured_prefixes += change;
    if (set->has_verdicts)
        set->candidates[0]->group->key.vrf->verified_prefixes += change;
    if (*route_of(rib, set))
        count_routes(set, change);
}

typedef VECTOR(struct path *) path_list;

/* The backups of an indirect path rank after the candidates that follow it. */
static void add_path(path_list *paths, struct path *path)
{
    size_t place = paths->count;
    while (place && path_order(paths->items[place - 1]) > path_order(path))
        place--;
    *VECTOR_INSERT(paths, place) = path;
}

bool path_set_withdraws(const struct path_set *set, size_t index)
{
    const struct vrf *vrf = set->candidates[index]->group->key.vrf->running;
    if (!path_verdict_fails(path_set_verdict(set, index)) || !vrf || vrf->config->verify != VERIFY_WITHDRAW)
        return false;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *other = set->candidates[i];
        if (other->path && candidate_is_usable(other) && !other->is_dropped &&
            !path_verdict_fails(path_set_verdicts(set)[i]))
            return route_kind_leads_on(other->group->key.target.kind);
    }
    return false;
}

/* It stays in the route, for `show config` and `audit`, and for when no other path is usable after all. */
static struct path *withdrawn_path(struct rib *rib, const struct path *path)
{
    struct path_model model = path_model_of(path);
    model.rank = RANK_WITHDRAWN;
    model.is_lasting = false;
    return path_get(rib->router, &model);
}

void path_set_select(struct rib *rib, struct path_set *set)
{
    path_list paths = {0};
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        if (!candidate->path || !candidate_is_usable(candidate))
            continue;
        if (candidate->is_dropped || path_set_withdraws(set, i))
            add_path(&paths, withdrawn_path(rib, candidate->path));
        else if (!candidate_is_indirect(candidate))
            add_path(&paths, candidate->path);
        VECTOR_EACH(path, &candidate->group->by_path)
            add_path(&paths, *path);
    }
    /* A lone set keeps its slot as it was while it is out of use, for the packets that still read it. */
    struct route *before = set->references ? *route_of(rib, set) : NULL;
    struct route *after =
        paths.count ? route_get(rib->router, set->is_lasting, paths.items, paths.count) : NULL;
    SHARED_SET(*route_of(rib, set), after);
    if (set->is_lasting && rib->has_two_routers)
        VECTOR_PUSH(&rib->uneven, path_set_share(set));
    else if (set->is_lasting)
        *other_route_of(rib, set) = after;
    if (!before != !after)
        count_routes(set, after ? set->prefixes : -(size_t)set->prefixes);
    route_release(rib->router, set->is_lasting, before);
    VECTOR_EACH(path, &paths)
        if ((*path)->rank == RANK_WITHDRAWN)
            path_release(rib->router, *path);
    VECTOR_FREE(&paths);
    rib->work++;
}

void path_sets_unbind(struct rib *rib)
{
    HASH_SET_EACH(struct path_set, set, &rib->path_sets) {
        if (*other_route_of(rib, set))
            count_routes(set, -(size_t)set->prefixes);
        *route_of(rib, set) = NULL;
    }
}

void path_sets_even_out(struct rib *rib)
{
    VECTOR_EACH(set, &rib->uneven) {
        *other_route_of(rib, *set) = *route_of(rib, *set);
        path_set_release(rib, *set);
    }
    VECTOR_FREE(&rib->uneven);
}

static struct membership *memberships_of(struct path_set *set, size_t count)
{
    return (struct membership *)(set->candidates + count);
}

static bool has_verdicts(const struct path_set *set, const uint8_t *verdicts)
{
    return verdicts ? path_set_verdicts(set) && !memcmp(path_set_verdicts(set), verdicts, set->count)
                    : !path_set_verdicts(set);
}

/* What becomes of a path that fails verification is up to the config. */
static bool can_last(const candidate_list *list, const uint8_t *verdicts)
{
    for (size_t i = 0; i < list->count; i++)
        if (!candidate_is_lasting(list->items[i]) || (verdicts && path_verdict_fails(verdicts[i])))
            return false;
    return true;
}

struct path_set *path_set_get(struct rib *rib, unsigned family, const candidate_list *list)
{
    return path_set_get_verified(rib, family, list, NULL);
}

static uint32_t hash_of(unsigned table, struct candidate *const *candidates, size_t count,
                        const uint8_t *verdicts)
{
    uint64_t hash = table;
    for (size_t i = 0; i < count; i++)
        hash = hash_mix(hash, candidates[i]->serial);
    return (uint32_t)(verdicts ? hash_bytes(hash, verdicts, count) : hash);
}

/* A new reference, or NULL if the other family has it. */
static struct path_set *lone_set_get(struct rib *rib, unsigned table, struct candidate *candidate)
{
    struct path_set *set = (struct path_set *)candidate->lone_set;
    if (!set->references) {
        set->count = 1;
        set->table = (uint8_t)table;
        set->is_lasting = true;
        set->candidates[0] = candidate_share(candidate);
        path_set_select(rib, set);
    }
    return set->table == table ? path_set_share(set) : NULL;
}

static struct path_set *path_set_new(const candidate_list *list, const uint8_t *verdicts)
{
    struct path_set *set =
        memory_new(sizeof(*set) + list->count * (sizeof(void *) + sizeof(struct membership) + !!verdicts));
    struct membership *memberships = memberships_of(set, list->count);
    set->has_verdicts = verdicts;
    if (verdicts)
        memcpy(memberships + list->count, verdicts, list->count);
    VECTOR_EACH(candidate, list) {
        memberships[set->count].set = set;
        cds_hlist_add_head(&memberships[set->count].link, &(*candidate)->memberships);
        set->candidates[set->count++] = candidate_share(*candidate);
    }
    return set;
}

struct path_set *path_set_get_verified(struct rib *rib, unsigned family, const candidate_list *list,
                                       const uint8_t *verdicts)
{
    if (!list->count)
        return NULL;
    if (verdicts && !verdicts[0] && !memcmp(verdicts, verdicts + 1, list->count - 1))
        verdicts = NULL;
    unsigned table = family_index(family);
    bool is_lasting = can_last(list, verdicts);
    struct path_set *set =
        is_lasting && list->count == 1 && !verdicts ? lone_set_get(rib, table, list->items[0]) : NULL;
    if (set)
        return set;
    uint32_t hash = hash_of(table, list->items, list->count, verdicts);
    HASH_SET_EACH_MATCH(struct path_set, known, sets_of(rib, is_lasting), hash)
        if (known->table == table && known->count == list->count &&
            !memcmp(known->candidates, list->items, list->count * sizeof(void *)) &&
            has_verdicts(known, verdicts))
            return path_set_share(known);
    set = path_set_new(list, verdicts);
    set->table = (uint8_t)table;
    set->is_lasting = is_lasting;
    path_set_select(rib, set);
    hash_set_add(sets_of(rib, is_lasting), set, hash);
    return path_set_share(set);
}

struct path_set *path_set_share(struct path_set *set)
{
    if (set)
        set->references++;
    return set;
}

void path_set_release(struct rib *rib, struct path_set *set)
{
    if (!set || --set->references)
        return;
    route_release(rib->router, set->is_lasting, *route_of(rib, set));
    if (set->is_lasting && (uint8_t *)set == set->candidates[0]->lone_set) {
        candidate_release(rib, set->candidates[0]);
        return;
    }
    hash_set_remove(sets_of(rib, set->is_lasting), set,
                    hash_of(set->table, set->candidates, set->count, path_set_verdicts(set)));
    for (size_t i = 0; i < set->count; i++) {
        cds_hlist_del(&memberships_of(set, set->count)[i].link);
        candidate_release(rib, set->candidates[i]);
    }
    retire(set);
}

bool path_set_has(const struct path_set *set, const struct candidate *candidate)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (set->candidates[i] == candidate)
            return true;
    return false;
}

bool path_set_has_line(const struct path_set *set, const struct candidate *line)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (candidate_is_written(set->candidates[i]) && candidate_same_line(set->candidates[i], line))
            return true;
    return false;
}
