/* A path as its source stated it, and what it comes to in the present router. */
#include "candidate.h"

#include "next_hop.h"
#include "path_set.h"
#include "sid_tree.h"
#include "srv6d/config/config.h"
#include "srv6d/lib/retire.h"
#include "srv6d/lib/slab.h"

bool candidate_same_line(const struct candidate *a, const struct candidate *b)
{
    return SAME(&a->group->key.target, &b->group->key.target) && SAME(candidate_sid(a), candidate_sid(b)) &&
           candidate_keys_name_alike(&a->group->key, &b->group->key);
}

bool candidate_same_service(const struct candidate *a, const struct candidate *b)
{
    const struct candidate_key *one = &a->group->key, *other = &b->group->key;
    return SAME(candidate_sid(a), candidate_sid(b)) && SAME(&one->target.rd, &other->target.rd) &&
           SAME(&one->target.esi, &other->target.esi) && SAME(&one->target.gateway, &other->target.gateway) &&
           one->colors == other->colors &&
           candidate_names_are_same(one->names[NAME_POLICY], other->names[NAME_POLICY]);
}

/* Says what is missing, or NULL. */
static const char *find_sections(const struct config *config, const char *const *names,
                                 struct route_target *target)
{
    if (names[NAME_PORT] && !(target->port = config_find_port(config, names[NAME_PORT], NULL)))
        return "there is no such port";
    if (names[NAME_POLICY] && !(target->policy = config_find_policy(config, names[NAME_POLICY], NULL)))
        return "there is no such policy";
    if (names[NAME_TO_VRF] && !(target->vrf = config_find_vrf(config, names[NAME_TO_VRF], NULL)))
        return "there is no such VRF";
    return NULL;
}

/* The config's checks have seen to this for a written path. */
static const char *check_learned(const struct route_target *target)
{
    return target->port && !target->port->vrf ? "the port is not routed" : NULL;
}

static const char vrf_is_gone[] = "its VRF is gone";

static bool policy_drops(const struct path *path)
{
    return path->details->steering && tunnel_drops(path->tunnel);
}

static void bind_to(struct rib *rib, struct candidate *candidate, const struct ip6_addr *sid)
{
    struct candidate_group *group = candidate->group;
    const struct candidate_key *key = &group->key;
    struct router *router = rib->router;
    struct path_model model = {.target = key->target,
                               .sid = group->sid,
                               .is_lasting = candidate_key_is_lasting(key),
                               .rank = key->rank,
                               .preference = key->preference,
                               .origin = key->origin,
                               .code_point = key->code_point};
    model.target.sid = *sid;
    model.target.policy = group->repair;
    group->lacks = key->vrf->running ? find_sections(router->config, key->names, &model.target) : vrf_is_gone;
    if (!group->lacks && candidate_is_learned(candidate))
        group->lacks = check_learned(&model.target);
    const struct port_config *port = model.target.port;
    if (!group->lacks && !candidate_is_learned(candidate))
        port = route_target_port(router->config, key->vrf->running->config, &model.target);
    model.port = port ? &router->ports[port->index] : NULL;
    struct steering *named = model.target.policy && !group->repair
                                 ? steering_named(router->state, model.target.policy->name)
                                 : NULL;
    model.steering = named ? named : color_steering_of(key->colors);
    candidate->path = path_get(router, &model);
    candidate->is_dropped = policy_drops(candidate->path);
    steering_release(named);
    rib->work++;
}

void candidate_bind(struct rib *rib, struct candidate *candidate)
{
    bind_to(rib, candidate, &candidate->group->key.target.sid);
}

void candidates_follow_vrf(struct rib *rib, struct rib_vrf *vrf)
{
    RIB_EACH(struct candidate_group, group, &vrf->lasting_groups) {
        group->lacks = vrf->running ? NULL : vrf_is_gone;
        HASH_SET_EACH(struct candidate, candidate, &group->candidates)
            candidate_mark(rib, candidate);
    }
}

void candidate_unbind(struct candidate *candidate)
{
    candidate->path = NULL;
    candidate->group->sid = NULL;
    VECTOR_FREE(&candidate->group->by_path);
}

static void follow_next_hop(struct rib *rib, struct candidate_group *group)
{
    candidate_group_release_paths(rib, group);
    VECTOR_EACH(resolved, &group->next_hop->paths) {
        struct path_model model = path_model_of(*resolved);
        model.rank = model.target.backup ? RANK_BACKUP : group->key.rank;
        model.preference = group->key.preference;
        model.origin = group->key.origin;
        VECTOR_PUSH(&group->by_path, path_get(rib->router, &model));
    }
}

static const char *why_unusable(const struct candidate *candidate)
{
    const struct candidate_group *group = candidate->group;
    const char *obstacle = candidate_why_unusable(candidate);
    if (obstacle)
        return obstacle;
    if (group->next_hop && !group->next_hop->paths.count)
        return "no route leads to the next hop";
    if (group->sid_route && !group->sid_route->paths.count && !group->sid_route->is_own_sid)
        return "no route leads to the SID";
    return NULL;
}

bool candidate_refresh(struct rib *rib, struct candidate *candidate)
{
    struct candidate_group *group = candidate->group;
    bool was_dropped = candidate->is_dropped, was_usable = candidate_is_usable(candidate);
    candidate->is_dropped = policy_drops(candidate->path);
    if (!candidate_is_learned(candidate))
        return was_dropped != candidate->is_dropped;
    rib->work++;
    const char *obstacle = why_unusable(candidate);
    candidate->state = !obstacle                        ? CANDIDATE_USABLE
                       : obstacle == policy_has_no_path ? CANDIDATE_WITHOUT_POLICY
                                                        : CANDIDATE_BLOCKED;
    if (candidate->state == CANDIDATE_BLOCKED)
        group->obstacle = obstacle;
    bool has_moved = candidate_is_indirect(candidate) && group->next_hop->changed;
    if (has_moved || (candidate_is_indirect(candidate) && !group->by_path.count))
        follow_next_hop(rib, group);
    return has_moved || was_usable != candidate_is_usable(candidate);
}

static uint32_t hash_in(const struct candidate_group *group, const struct ip6_addr *sid)
{
    return (uint32_t)ip6_hash(group->serial, sid);
}

/* Takes a reference to the group over. */
static void join(struct rib *rib, struct candidate *candidate, struct candidate_group *group,
                 const struct ip6_addr *sid)
{
    candidate->group = group;
    hash_set_add(&group->candidates, candidate, hash_in(group, sid));
    if (group->sid_route)
        sid_tree_cover(rib, group, sid);
}

/* The caller gets its reference to the group. */
static void leave(struct candidate *candidate)
{
    hash_set_remove(&candidate->group->candidates, candidate,
                    hash_in(candidate->group, candidate_sid(candidate)));
}

void candidate_move(struct rib *rib, struct candidate *candidate, struct next_hop *range)
{
    struct candidate_group *before = candidate->group;
    candidate_mark(rib, candidate);
    if (!candidate_is_lasting(candidate)) {
        candidate_group_set_range(rib, before, range);
        return;
    }
    struct candidate_group *after = candidate_group_get(rib, &before->key, range);
    after->lacks = before->lacks;
    after->obstacle = after->obstacle ? after->obstacle : before->obstacle;
    leave(candidate);
    join(rib, candidate, after, candidate_sid(candidate));
    candidate_group_release(rib, before);
}

static struct candidate *find_in(const struct candidate_group *group, const struct ip6_addr *sid)
{
    HASH_SET_EACH_MATCH(struct candidate, known, &group->candidates, hash_in(group, sid))
        if (SAME(candidate_sid(known), sid))
            return known;
    return NULL;
}

/* Takes a reference to the group over. */
static struct candidate *candidate_in(struct rib *rib, struct candidate_group *group,
                                      const struct ip6_addr *sid, struct sid *local)
{
    struct candidate *candidate = find_in(group, sid);
    if (candidate) {
        candidate_group_release(rib, group);
    } else {
        candidate =
            slab_new(sizeof(*candidate) + (candidate_key_is_lasting(&group->key) ? LONE_SET_SIZE : 0));
        candidate->serial = ++rib->last_serial;
        join(rib, candidate, group, sid);
    }
    if (!candidate->path) {
        candidate->group->sid = local;
        bind_to(rib, candidate, sid);
        candidate_refresh(rib, candidate);
    }
    return candidate_share(candidate);
}

static struct candidate *candidate_get(struct rib *rib, struct candidate_key *key, struct sid *local)
{
    struct ip6_addr sid = key->target.sid;
    struct next_hop *range =
        key->origin > ORIGIN_CONTROL && !IS_ZERO(&sid) ? next_hop_get_range_of(rib, &sid) : NULL;
    if (candidate_key_is_lasting(key))
        key->target.sid = (struct ip6_addr){0};
    struct candidate_group *group = candidate_group_get(rib, key, range);
    next_hop_release(rib, range);
    return candidate_in(rib, group, &sid, local);
}

struct candidate *candidate_for_target(struct rib *rib, struct rib_vrf *vrf,
                                       const struct route_target *target, enum origin origin)
{
    struct candidate_key key = {
        .vrf = vrf, .target = *target, .origin = origin, .rank = route_target_rank(target)};
    key.names[NAME_PORT] = target->port ? target->port->name : NULL;
    key.names[NAME_POLICY] = target->policy ? target->policy->name : NULL;
    key.names[NAME_TO_VRF] = target->vrf ? target->vrf->name : NULL;
    key.target.port = NULL;
    key.target.policy = NULL;
    key.target.vrf = NULL;
    return candidate_get(rib, &key, NULL);
}

struct candidate *candidate_for_sid(struct rib *rib, struct sid *sid)
{
    struct candidate_key key = {.vrf = rib->by_index[0],
                                .target = {.kind = ROUTE_SID, .weight = 1},
                                .sid_id = sid->id,
                                .rank = RANK_SID};
    return candidate_get(rib, &key, sid);
}

static enum route_kind kind_of(const struct learned_path *path)
{
    if (path->to_vrf)
        return ROUTE_LEAK;
    if (path->segment_count || !IS_ZERO(&path->sid))
        return ROUTE_ENCAP;
    return path->port || path->next_hop.family ? ROUTE_NEXT_HOP : ROUTE_UNREACHABLE;
}

struct candidate *rib_candidate(struct rib *rib, const char *vrf, const struct learned_path *path)
{
    struct candidate_key key = {
        .vrf = rib_vrf_find(rib, vrf),
        .gate = path->gate,
        .colors = path->colors,
        .target = {.kind = kind_of(path),
                   .weight = 1,
                   .backup = path->rank == RANK_BACKUP,
                   .sid = path->sid,
                   .rd = path->rd},
        .metric = path->metric,
        .code_point = path->code_point,
        .origin = path->origin,
        .rank = path->rank,
        .preference = path->preference,
        .segment_count = (uint8_t)path->segment_count,
        .compression = path->compression,
        .format = path->format,
        .names = {[NAME_PORT] = path->port, [NAME_TO_VRF] = path->to_vrf, [NAME_PEER] = path->peer},
        .segments = path->segments,
    };
    if (path->port)
        key.target.via = path->next_hop;
    else if (!path->to_vrf)
        key.next_hop = path->next_hop;
    return key.vrf ? candidate_get(rib, &key, NULL) : NULL;
}

struct candidate *candidate_share(struct candidate *candidate)
{
    if (candidate)
        candidate->references++;
    return candidate;
}

struct candidate *candidate_with_sid(struct rib *rib, struct candidate *like, const struct ip6_addr *sid)
{
    struct candidate *known = SAME(candidate_sid(like), sid) ? like : find_in(like->group, sid);
    if (known)
        return candidate_share(known);
    struct candidate_key key = like->group->key;
    key.target.sid = *sid;
    return candidate_get(rib, &key, NULL);
}

void candidate_release(struct rib *rib, struct candidate *candidate)
{
    if (!candidate || --candidate->references)
        return;
    bool is_lasting = candidate_is_lasting(candidate);
    leave(candidate);
    if (candidate->path)
        path_release(rib->router, candidate->path);
    candidate_group_release(rib, candidate->group);
    if (is_lasting) /* packets may still be reading its lone set */
        retire_with(slab_free, candidate);
    else
        slab_free(candidate);
}
