/* The routes and SIDs of an open change. A SID is a route to it, and so they are staged alike. */
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "staging.h"

static uint64_t hash_of(const struct vrf_prefix *place)
{
    return hash_bytes((uintptr_t)place->vrf, &place->prefix, sizeof(place->prefix));
}

struct staged_prefix *staged_prefix_find(const struct change *change, const struct vrf_prefix *place)
{
    if (!change->prefixes.count)
        return NULL;
    uint64_t hash = hash_of(place);
    HASH_EACH_MATCH(link, &change->by_prefix, hash) {
        struct staged_prefix *staged = caa_container_of(link, struct staged_prefix, link);
        if (staged->place.vrf == place->vrf && SAME(&staged->place.prefix, &place->prefix))
            return staged;
    }
    return NULL;
}

static bool is_configured(const void *context __attribute__((unused)), const struct candidate *candidate)
{
    return !candidate_is_learned(candidate);
}

/* Fills the scratch list with the operator's paths for a prefix, as they will be after the commit. */
static candidate_list *paths_to_be(struct change *change, const struct vrf_prefix *place)
{
    const struct staged_prefix *staged = staged_prefix_find(change, place);
    change->list.count = 0;
    candidate_list_take(&change->list, staged ? staged->paths : rib_drafted(place->vrf, &place->prefix),
                        is_configured, NULL);
    return &change->list;
}

/* Takes them from the scratch list. */
static void stage(struct change *change, const struct vrf_prefix *place)
{
    struct staged_prefix *staged = staged_prefix_find(change, place);
    if (!staged) {
        if (!change->prefixes.count)
            hash_init(&change->by_prefix, 4);
        staged = NEW(struct staged_prefix);
        staged->place = *place;
        hash_insert(&change->by_prefix, &staged->link, hash_of(place));
        hash_grow(&change->by_prefix);
        VECTOR_PUSH(&change->prefixes, staged);
    }
    struct path_set *before = staged->paths;
    staged->paths = path_set_get(change->rib, place->prefix.addr.family, &change->list);
    path_set_release(change->rib, before);
}

static size_t count_written(const candidate_list *list)
{
    size_t count = 0;
    VECTOR_EACH(candidate, list)
        count += candidate_is_written(*candidate);
    return count;
}

static bool has_line(const candidate_list *list, const struct candidate *line)
{
    VECTOR_EACH(candidate, list)
        if (candidate_is_written(*candidate) && candidate_same_line(*candidate, line))
            return true;
    return false;
}

bool change_add_route(struct change *change, const struct vrf_config *vrf, const struct route_config *route,
                      struct problem *problem)
{
    struct vrf_prefix place = {change->rib->by_index[vrf->index], route->prefix};
    candidate_list *list = paths_to_be(change, &place);
    if (count_written(list) >= PATHS_PER_PREFIX_MAX)
        return problem_set(problem, "%s already has %d routes in VRF %s, which is the most",
                           prefix_text(&route->prefix).text, PATHS_PER_PREFIX_MAX, vrf->name);
    struct candidate *line = candidate_for_target(change->rib, place.vrf, route->target, ORIGIN_CONTROL);
    bool is_new = !has_line(list, line);
    if (is_new) {
        candidate_list_add(list, line);
        stage(change, &place);
    }
    candidate_release(change->rib, line);
    return is_new || problem_set(problem, "VRF %s already has this route for %s", vrf->name,
                                 prefix_text(&route->prefix).text);
}

static bool is_written_as(const struct candidate *candidate, const struct route_target *target)
{
    if (!target || !candidate_is_written(candidate))
        return candidate_is_written(candidate);
    struct route_target wanted = *target;
    if (!wanted.rd.given)
        wanted.rd = candidate->group->key.target.rd;
    if (wanted.weight == 1)
        wanted.weight = candidate->group->key.target.weight;
    struct route_target bound = path_target(candidate->path);
    return SAME(&wanted, &bound);
}

static bool refuse_deletion(const struct vrf_prefix *place, const candidate_list *list,
                            struct problem *problem)
{
    const char *vrf = place->vrf->name;
    struct address_text prefix = prefix_text(&place->prefix);
    const struct path_set *present = rib_drafted(place->vrf, &place->prefix);
    if (count_written(list))
        return problem_set(problem, "VRF %s has a route for %s, but not this one", vrf, prefix.text);
    if (list->count)
        return problem_set(problem, "%s in VRF %s is a %s route, which comes and goes with its address",
                           prefix.text, vrf, route_kind_name(list->items[0]->group->key.target.kind));
    for (size_t i = 0; present && i < present->count; i++)
        if (candidate_is_learned(present->candidates[i]))
            return problem_set(problem, "%s in VRF %s was learned by %s, which alone can withdraw it",
                               prefix.text, vrf, origin_names[present->candidates[i]->group->key.origin]);
    return problem_set(problem, "VRF %s has no route for %s", vrf, prefix.text);
}

bool change_delete_route(struct change *change, const struct vrf_config *vrf,
                         const struct route_config *route, struct problem *problem)
{
    struct vrf_prefix place = {change->rib->by_index[vrf->index], route->prefix};
    candidate_list *list = paths_to_be(change, &place);
    size_t count = list->count;
    for (size_t i = count; i--;)
        if (is_written_as(list->items[i], route->target))
            VECTOR_REMOVE(list, i);
    if (list->count == count)
        return refuse_deletion(&place, list, problem);
    stage(change, &place);
    return true;
}

/* The SID with this address, as things will stand after the commit. Its prefix's paths are in the list. */
static struct sid *find_sid(struct change *change, const struct ip6_addr *address)
{
    struct ip_addr ip = ip_from6(address);
    for (unsigned length = 128; length; length--) {
        struct vrf_prefix place = {change->rib->by_index[0], prefix_of(&ip, length)};
        if (!SAME(&place.prefix.addr, &ip))
            break;
        const candidate_list *list = paths_to_be(change, &place);
        if (list->count && list->items[0]->group->sid)
            return list->items[0]->group->sid;
    }
    return NULL;
}

bool change_add_sid(struct change *change, struct sid_config *sid, struct problem *problem)
{
    if (find_sid(change, &sid->address)) {
        problem_set(problem, "SID %s exists already; delete it first", ip6_text(&sid->address).text);
        sid_config_free(sid);
        return false;
    }
    struct sid *added = sid_new(change->rib->router, sid, NULL);
    struct vrf_prefix place = {change->rib->by_index[0], sid_prefix(added)};
    struct candidate *route = candidate_for_sid(change->rib, added);
    VECTOR_PUSH(&change->added, added);
    candidate_list_add(paths_to_be(change, &place), route);
    stage(change, &place);
    candidate_release(change->rib, route);
    return true;
}

bool change_delete_sid(struct change *change, const struct ip6_addr *address, struct problem *problem)
{
    struct sid *sid = find_sid(change, address);
    if (!sid)
        return problem_set(problem, "there is no SID %s", ip6_text(address).text);
    VECTOR_PUSH(&change->deleted, sid);
    VECTOR_REMOVE(&change->list, 0);
    stage(change, &(struct vrf_prefix){change->rib->by_index[0], sid_prefix(sid)});
    return true;
}

void staged_prefix_draft(struct change *change, const struct staged_prefix *staged)
{
    const struct vrf_prefix *place = &staged->place;
    const struct path_set *present = rib_drafted(place->vrf, &place->prefix);
    for (size_t i = 0; present && i < present->count; i++) {
        struct candidate *line = present->candidates[i];
        if (line->group->key.origin != ORIGIN_STATIC || path_set_has(staged->paths, line))
            continue;
        line->references++;
        VECTOR_PUSH(&change->rib->overrides.routes, (struct deleted_route){place->prefix, line});
    }
    change->list.count = 0;
    candidate_list_take(&change->list, staged->paths, NULL, NULL);
    rib_draft_configured(change->rib, place->vrf, &place->prefix, present, &change->list);
}

static void release_sid_config(void *config)
{
    sid_config_free(config);
}

static void discard_sid(struct router *router, struct sid *sid)
{
    retire_with(release_sid_config, sid->config);
    sid_free(router, sid);
}

void staged_sids_commit(struct change *change)
{
    struct router *router = change->rib->router;
    if (!change->added.count && !change->deleted.count)
        return;
    VECTOR_EACH(sid, &change->added)
        VECTOR_PUSH(&router->sids, *sid);
    VECTOR_FREE(&change->added);
    size_t kept = 0;
    router->config->sids.count = 0;
    VECTOR_EACH(sid, &router->sids) {
        if (sid_at(router, &(*sid)->config->address) != *sid)
            continue;
        router->sids.items[kept++] = *sid;
        VECTOR_PUSH(&router->config->sids, (*sid)->config);
    }
    router->sids.count = kept;
    sid_choose_sources(router);
    VECTOR_EACH(sid, &change->deleted) {
        if ((*sid)->config->origin == SID_STATIC)
            VECTOR_PUSH(&change->rib->overrides.sids, (*sid)->config->address);
        discard_sid(router, *sid);
    }
}

void staged_routes_free(struct change *change)
{
    VECTOR_EACH(staged, &change->prefixes) {
        path_set_release(change->rib, (*staged)->paths);
        free(*staged);
    }
    VECTOR_EACH(sid, &change->added)
        discard_sid(change->rib->router, *sid);
    hash_free(&change->by_prefix);
    VECTOR_FREE(&change->prefixes);
    VECTOR_FREE(&change->list);
    VECTOR_FREE(&change->added);
    VECTOR_FREE(&change->deleted);
}
