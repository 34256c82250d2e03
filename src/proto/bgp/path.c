/* Shares equal paths: all of a route but its prefix. */
#include "srv6d/proto/bgp/path.h"

#include "srv6d/lib/slab.h"
#include "srv6d/proto/bgp/wire/as_path.h"

enum {
    PATHS_A_UNIT = 8
};

bool bgp_path_is_aimed_at(const struct bgp_path *path, const struct bgp_vrf *vrf)
{
    const community_list *lists[] = {&vrf->running->config->bgp.both_targets,
                                     &vrf->running->config->bgp.import_targets};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            if (bgp_attributes_have(path->attributes, target))
                return true;
    return false;
}

struct bgp_path_key bgp_path_key_of(const struct bgp_path *path)
{
    return (struct bgp_path_key){.source = path->group->source,
                                 .received = bgp_path_received(path),
                                 .attributes = path->attributes,
                                 .refusal = path->group->refusal,
                                 .rd = path->group->rd,
                                 .sid = path->sid_apart,
                                 .label = path->label,
                                 .id = bgp_path_id(path),
                                 .is_copy = path->group->is_copy};
}

/* In the part of a key that a group does not have. */
static bool has_key(const struct bgp_path *path, const struct bgp_path_key *key)
{
    return path->attributes == key->attributes && SAME(&path->sid_apart, &key->sid) &&
           path->label == key->label && bgp_path_received(path) == key->received &&
           bgp_path_id(path) == key->id;
}

bool bgp_paths_are_alike(const struct bgp_path *a, const struct bgp_path *b)
{
    if (!a || !b)
        return false;
    struct bgp_path_key key = bgp_path_key_of(b);
    const struct bgp_group *group = a->group;
    return has_key(a, &key) && group->source == key.source && group->refusal == key.refusal &&
           SAME(&group->rd, &key.rd) && group->is_copy == key.is_copy;
}

/* What an EVPN route's services mean depends on its type, and is for evpn/ to say. */
static const char *read_service(enum bgp_family family, const struct bgp_attributes *attributes,
                                const struct ip6_addr *apart, uint32_t label, struct bgp_service *service)
{
    *service = (struct bgp_service){0};
    return family == BGP_EVPN ? "it is an EVPN route"
                              : prefix_sid_read(bgp_attributes_part(attributes, PART_PREFIX_SID), apart,
                                                family, label, service);
}

struct bgp_service bgp_path_service(const struct bgp_path *path)
{
    struct bgp_service service;
    read_service(path->group->family, path->attributes, &path->sid_apart, path->label, &service);
    return service;
}

struct ip6_addr bgp_path_sid(const struct bgp_path *path)
{
    return path->is_sid_whole ? path->sid_apart : bgp_path_service(path).sid;
}

uint32_t bgp_path_neighbor_as(const struct bgp_path *path)
{
    return as_path_first(bgp_attributes_part(path->attributes, PART_AS_PATH));
}

void bgp_path_open_draft(const struct bgp_path *path, struct bgp_draft *draft)
{
    bgp_draft_open(draft, path->attributes);
    if (!IS_ZERO(&path->sid_apart))
        bgp_draft_exchange_sid(draft, &path->sid_apart);
}

static uint32_t hash_in(const struct bgp_group *group, const struct bgp_path_key *key)
{
    uint64_t hash = hash_pair((uintptr_t)group + (uintptr_t)key->received, (uintptr_t)key->attributes);
    return (uint32_t)ip6_hash(hash_mix(hash, (uint64_t)key->label << 32 | key->id), &key->sid);
}

void bgp_path_prefetch(const struct bgp_group *group, const struct bgp_path_key *key)
{
    hash_set_prefetch(&group->paths, hash_in(group, key));
}

static void leave_group(struct bgp_path *path)
{
    struct bgp_path_key key = bgp_path_key_of(path);
    hash_set_remove(&path->group->paths, path, hash_in(path->group, &key));
}

static const struct bgp_table *home_of(const struct bgp_speaker *speaker, enum bgp_family family,
                                       const struct bgp_source *source)
{
    if (family == BGP_EVPN)
        return &speaker->evpn;
    return &(source->vpn ? speaker->vpn : source->vrf->tables)[family_index(bgp_family_ip(family))];
}

static struct bgp_path *path_new(struct bgp_group *group, const struct bgp_path_key *key,
                                 const struct bgp_service *service)
{
    bool has_extra = key->received != key->attributes || key->id;
    struct bgp_path *path = slab_new(sizeof(*path) + has_extra * sizeof(*path->extra));
    *path = (struct bgp_path){.group = group,
                              .attributes = bgp_attributes_hold(key->attributes),
                              .sid_apart = key->sid,
                              .references = 1,
                              .label = key->label,
                              .is_sid_whole = SAME(&service->sid, &key->sid),
                              .has_extra = has_extra};
    if (has_extra)
        *path->extra = (struct bgp_path_extra){bgp_attributes_hold(key->received), key->id};
    return path;
}

struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key)
{
    struct bgp_service service;
    const char *fault = read_service(family, key.attributes, &key.sid, key.label, &service);
    bool needs_service = key.source->vpn || !IS_ZERO(&service.sid); /* else it is optional (RFC 9252 5.3) */
    struct bgp_group model = {.source = key.source,
                              .refusal = key.refusal,
                              .no_service = needs_service ? fault : NULL,
                              .rd = key.rd,
                              .epoch = key.is_copy ? 0 : home_of(speaker, family, key.source)->epoch,
                              .family = family,
                              .is_copy = key.is_copy,
                              .has_service = !fault,
                              .common = key.attributes->common};
    struct bgp_group *group = bgp_group_for(speaker, &model, key.attributes, &service.sid);
    uint32_t hash = hash_in(group, &key);
    HASH_SET_EACH_MATCH(struct bgp_path, known, &group->paths, hash) {
        if (has_key(known, &key)) {
            known->references++;
            return known;
        }
    }
    struct bgp_path *path = path_new(group, &key, &service);
    hash_set_add(&group->paths, path, hash);
    return path;
}

void bgp_path_release(struct bgp_speaker *speaker, struct bgp_path *path)
{
    if (!path || --path->references)
        return;
    leave_group(path);
    bgp_group_shrunk(speaker, path->group);
    if (path->has_extra)
        bgp_attributes_release(&speaker->attributes, path->extra->received);
    bgp_attributes_release(&speaker->attributes, path->attributes);
    slab_free(path);
}

struct stray {
    struct ip6_addr sid;
    struct bgp_path *path;
};

static int compare_strays(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct ip6_addr));
}

void bgp_paths_regroup(struct bgp_speaker *speaker, struct bgp_group *group)
{
    VECTOR(struct stray) strays = {0};
    bgp_group_follow_range(speaker, group);
    HASH_SET_EACH(struct bgp_path, path, &group->paths) {
        struct stray stray = {bgp_path_sid(path), path};
        if (!bgp_group_covers(group, &stray.sid))
            VECTOR_PUSH(&strays, stray);
    }
    speaker->work += group->paths.count / PATHS_A_UNIT + strays.count;
    if (!strays.count)
        return;
    /* So that the new ranges come in the same order in each run. */
    qsort(strays.items, strays.count, sizeof(*strays.items), compare_strays);
    VECTOR_EACH(stray, &strays) {
        struct bgp_path *path = stray->path;
        struct bgp_path_key key = bgp_path_key_of(path);
        leave_group(path);
        path->group = bgp_group_for(speaker, group, path->attributes, &stray->sid);
        hash_set_add(&path->group->paths, path, hash_in(path->group, &key));
        bgp_hop_inherit(speaker, path->group->sid_hop, group->sid_hop);
    }
    VECTOR_FREE(&strays);
    bgp_group_shrunk(speaker, group);
}

const char *bgp_path_refusal(const struct bgp_path *path)
{
    if (path->group->source->dead)
        return "the peer is down";
    /* A reflector passes on a VPN route that it could not use itself. */
    return path->group->refusal || path->group->source->vpn ? path->group->refusal : path->group->no_service;
}

const char *bgp_path_why_unusable(const struct bgp_path *path)
{
    const char *refusal = bgp_path_refusal(path);
    if (refusal)
        return refusal;
    if (path->group->next_hop && !path->group->next_hop->reachable)
        return "no route leads to the next hop";
    return path->group->sid_hop ? path->group->sid_hop->obstacle : NULL;
}
