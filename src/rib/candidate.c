/* A path as its source stated it, and what it comes to in the present router. */
#include "candidate.h"

#include "next_hop.h"
#include "sid_range.h"
#include "srv6d/config/config.h"
#include "srv6d/lib/retire.h"

#define KEY_OCTETS (offsetof(struct candidate_key, format) + sizeof(struct csid_format))

static bool same_name(const char *a, const char *b)
{
    return a && b ? !strcmp(a, b) : a == b;
}

static bool same_names(const struct candidate_key *a, const struct candidate_key *b)
{
    for (size_t i = 0; i < NAME_COUNT; i++)
        if (!same_name(a->names[i], b->names[i]))
            return false;
    return true;
}

static size_t segment_octets(const struct candidate_key *key)
{
    return key->segment_count * sizeof(*key->segments);
}

static bool same_key(const struct candidate_key *a, const struct candidate_key *b)
{
    return !memcmp(a, b, KEY_OCTETS) && same_names(a, b) &&
           (!a->segment_count || !memcmp(a->segments, b->segments, segment_octets(a)));
}

/* Candidates are walked in the order of this, so it leaves out the pointers. The peer's name stands for the
 * gate. */
static uint64_t hash_of(const struct candidate_key *key)
{
    size_t start = offsetof(struct candidate_key, target);
    uint64_t hash = hash_bytes(key->vrf->link.hash, (const char *)key + start, KEY_OCTETS - start);
    hash = hash_bytes(hash, key->segments, segment_octets(key));
    if (key->colors)
        hash = hash_mix(hash, color_steering_of(key->colors)->link.hash);
    for (size_t i = 0; i < NAME_COUNT; i++)
        if (key->names[i])
            hash = hash_text(hash, key->names[i]);
    return hash;
}

bool candidate_same_line(const struct candidate *a, const struct candidate *b)
{
    return SAME(&a->key.target, &b->key.target) && same_names(&a->key, &b->key);
}

bool candidate_same_service(const struct candidate *a, const struct candidate *b)
{
    const struct route_target *one = &a->key.target, *other = &b->key.target;
    return SAME(&one->sid, &other->sid) && SAME(&one->rd, &other->rd) && SAME(&one->esi, &other->esi) &&
           SAME(&one->gateway, &other->gateway) && a->key.colors == b->key.colors &&
           same_name(a->key.names[NAME_POLICY], b->key.names[NAME_POLICY]);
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

void candidate_bind(struct rib *rib, struct candidate *candidate)
{
    const struct candidate_key *key = &candidate->key;
    struct router *router = rib->router;
    struct path model = {.target = key->target,
                         .sid = candidate->sid,
                         .is_lasting = candidate_key_is_lasting(key),
                         .rank = key->rank,
                         .preference = key->preference,
                         .origin = key->origin,
                         .code_point = key->code_point};
    model.target.policy = candidate->repair;
    candidate->lacks =
        key->vrf->running ? find_sections(router->config, key->names, &model.target) : vrf_is_gone;
    if (!candidate->lacks && candidate_is_learned(candidate))
        candidate->lacks = check_learned(&model.target);
    const struct port_config *port = model.target.port;
    if (!candidate->lacks && !candidate_is_learned(candidate))
        port = route_target_port(router->config, key->vrf->running->config, &model.target);
    model.port = port ? &router->ports[port->index] : NULL;
    struct steering *named = model.target.policy && !candidate->repair
                                 ? steering_named(router->state, model.target.policy->name)
                                 : NULL;
    model.steering = named ? named : color_steering_of(key->colors);
    candidate->path = path_get(router, &model);
    candidate->is_dropped = tunnel_drops(candidate->path->tunnel);
    steering_release(named);
    rib->work++;
}

void candidates_follow_vrf(struct rib *rib, struct rib_vrf *vrf)
{
    RIB_EACH(struct candidate, candidate, &vrf->lasting_candidates) {
        candidate->lacks = vrf->running ? NULL : vrf_is_gone;
        candidate_mark(rib, candidate);
    }
}

void candidate_unbind(struct candidate *candidate)
{
    candidate->path = NULL;
    candidate->sid = NULL;
    VECTOR_FREE(&candidate->by_path);
}

static void release_paths(struct rib *rib, struct candidate *candidate)
{
    VECTOR_EACH(path, &candidate->by_path)
        path_release(rib->router, *path);
    VECTOR_FREE(&candidate->by_path);
}

static void follow_next_hop(struct rib *rib, struct candidate *candidate)
{
    release_paths(rib, candidate);
    VECTOR_EACH(resolved, &candidate->next_hop->paths) {
        struct path model = **resolved;
        model.rank = model.target.backup ? RANK_BACKUP : candidate->key.rank;
        model.preference = candidate->key.preference;
        model.origin = candidate->key.origin;
        VECTOR_PUSH(&candidate->by_path, path_get(rib->router, &model));
    }
}

static const char *why_unusable(const struct candidate *candidate)
{
    const char *obstacle = candidate_why_unusable(candidate);
    if (obstacle)
        return obstacle;
    if (candidate->next_hop && !candidate->next_hop->paths.count)
        return "no route leads to the next hop";
    if (candidate->sid_route && !candidate->sid_route->paths.count && !candidate->sid_route->is_own_sid)
        return "no route leads to the SID";
    return NULL;
}

void candidate_refresh(struct rib *rib, struct candidate *candidate)
{
    bool was_dropped = candidate->is_dropped;
    candidate->is_dropped = tunnel_drops(candidate->path->tunnel);
    candidate->changed = was_dropped != candidate->is_dropped;
    if (!candidate_is_learned(candidate))
        return;
    bool was_usable = !candidate->unusable;
    rib->work++;
    candidate->unusable = why_unusable(candidate);
    candidate->changed = was_usable != !candidate->unusable;
    if (candidate_is_indirect(candidate) && (candidate->next_hop->changed || !candidate->by_path.count)) {
        follow_next_hop(rib, candidate);
        candidate->changed |= candidate->next_hop->changed;
    }
}

/* The segments lie in the same block. */
static struct policy_config *repair_policy(const struct candidate_key *key)
{
    static char name[] = "repair";
    struct policy_config *policy = memory_new(sizeof(*policy) + segment_octets(key));
    *policy = (struct policy_config){
        .name = name, .reduced = true, .compression = key->compression, .format = key->format};
    policy->segments.items = memcpy(policy + 1, key->segments, segment_octets(key));
    policy->segments.count = key->segment_count;
    return policy;
}

static void add_dependencies(struct rib *rib, struct candidate *candidate)
{
    const struct candidate_key *key = &candidate->key;
    bool is_service = !IS_ZERO(&key->target.sid);
    if (key->gate) {
        key->gate->references++;
        dependency_add(candidate, ON_GATE, &key->gate->dependents);
    }
    color_steering_share(key->colors);
    if (key->next_hop.family) {
        struct next_hop *next_hop = candidate->next_hop =
            next_hop_get(rib, is_service ? rib->by_index[0] : key->vrf, &key->next_hop);
        dependency_add(candidate, ON_NEXT_HOP,
                       key->target.kind == ROUTE_NEXT_HOP ? &next_hop->followers : &next_hop->dependents);
    }
    if (is_service)
        sid_range_join(rib, candidate);
    if (key->names[NAME_PORT])
        dependency_add(candidate, ON_PORTS, &rib->on_ports);
}

static void remove_dependencies(struct rib *rib, struct candidate *candidate)
{
    for (size_t i = 0; i < DEPENDENCY_KIND_COUNT; i++)
        if (candidate->dependencies[i].candidate)
            cds_list_del(&candidate->dependencies[i].link);
    if (candidate->sid_route)
        sid_range_leave(rib, candidate);
    next_hop_release(rib, candidate->next_hop);
    gate_release(candidate->key.gate);
    color_steering_release(candidate->key.colors);
}

static struct hash_table *table_for(struct rib *rib, const struct candidate_key *key)
{
    return candidate_key_is_lasting(key) ? &key->vrf->lasting_candidates : &rib->candidates;
}

static struct candidate *candidate_new(struct rib *rib, const struct candidate_key *key, uint64_t hash)
{
    size_t dependencies = key->origin > ORIGIN_CONTROL ? DEPENDENCY_KIND_COUNT : 0;
    struct candidate *candidate = memory_new(sizeof(*candidate) + dependencies * sizeof(struct dependency));
    candidate->key = *key;
    candidate->serial = ++rib->last_serial;
    CDS_INIT_LIST_HEAD(&candidate->memberships);
    for (size_t i = 0; i < NAME_COUNT; i++)
        candidate->key.names[i] = key->names[i] ? memory_copy_text(key->names[i]) : NULL;
    if (key->segment_count) {
        candidate->repair = repair_policy(key);
        candidate->key.segments = candidate->repair->segments.items;
    }
    key->vrf->candidates++;
    if (candidate_is_learned(candidate))
        add_dependencies(rib, candidate);
    hash_insert(table_for(rib, key), &candidate->link, hash);
    hash_grow(table_for(rib, key));
    return candidate;
}

static struct candidate *candidate_get(struct rib *rib, const struct candidate_key *key, struct sid *sid)
{
    uint64_t hash = hash_of(key);
    struct candidate *candidate = NULL;
    HASH_EACH_MATCH(link, table_for(rib, key), hash)
        if (same_key(&caa_container_of(link, struct candidate, link)->key, key))
            candidate = caa_container_of(link, struct candidate, link);
    candidate = candidate ? candidate : candidate_new(rib, key, hash);
    candidate->references++;
    if (!candidate->path) {
        candidate->sid = sid;
        candidate_bind(rib, candidate);
        candidate_refresh(rib, candidate);
    }
    return candidate;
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
    if (SAME(&like->key.target.sid, sid))
        return candidate_share(like);
    struct candidate_key key = like->key;
    key.target.sid = *sid;
    return candidate_get(rib, &key, NULL);
}

void candidate_release(struct rib *rib, struct candidate *candidate)
{
    if (!candidate || --candidate->references)
        return;
    hash_remove(table_for(rib, &candidate->key), &candidate->link);
    release_paths(rib, candidate);
    if (candidate->path)
        path_release(rib->router, candidate->path);
    if (candidate_is_learned(candidate))
        remove_dependencies(rib, candidate);
    candidate->key.vrf->candidates--;
    if (candidate->repair)
        retire(candidate->repair);
    for (size_t i = 0; i < NAME_COUNT; i++)
        free((char *)candidate->key.names[i]);
    free(candidate);
}
