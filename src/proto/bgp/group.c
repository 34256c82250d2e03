/* Keeps what many paths have in common, and all that follows from it. */
#include "srv6d/proto/bgp/path.h"

#include "exporters.h"

static const struct bgp_range *range_of(const struct bgp_group *group)
{
    return group->sid_hop ? group->sid_hop->range : NULL;
}

static uint64_t hash_of(const struct bgp_group *group, const struct bgp_range *range)
{
    uint64_t hash = hash_pair((uintptr_t)group->source + group->epoch, (uintptr_t)group->common);
    return hash_bytes(hash + (uintptr_t)range, &group->rd, sizeof(group->rd));
}

/* A VRF's two families may have equal keys, and their services differ. */
static bool is_like(const struct bgp_group *group, const struct bgp_group *model)
{
    return group->source == model->source && group->common == model->common && SAME(&group->rd, &model->rd) &&
           group->refusal == model->refusal && group->no_service == model->no_service &&
           group->family == model->family && group->epoch == model->epoch &&
           group->is_copy == model->is_copy && group->has_service == model->has_service;
}

static struct bgp_group *find(const struct bgp_speaker *speaker, const struct bgp_group *model,
                              const struct bgp_range *range)
{
    uint64_t hash = hash_of(model, range);
    HASH_EACH_MATCH(link, &speaker->groups, hash) {
        struct bgp_group *known = caa_container_of(link, struct bgp_group, link);
        if (is_like(known, model) && range_of(known) == range)
            return known;
    }
    return NULL;
}

static void derive(struct bgp_speaker *speaker, struct bgp_group *group,
                   const struct bgp_attributes *attributes, const struct ip6_addr *sid)
{
    const struct bgp_source *source = group->source;
    const struct ip_addr *next_hop = &group->common->values.next_hop;
    if (source->vpn && source->kind == SOURCE_PEER && !group->is_copy)
        group->exporter = bgp_exporter_get(speaker, group, attributes);
    if (group->refusal)
        return;
    if (group->importers)
        group->importers->references++;
    else if (source->vpn && group->has_service && !group->is_copy)
        group->importers = bgp_importers_find(speaker, attributes);
    if (source->kind != SOURCE_PEER)
        return;
    if (!ip_is_link_local(next_hop))
        group->next_hop = bgp_next_hop_get(speaker, source->vrf, next_hop);
    if (source->vpn)
        group->far_pe = vpn_next_hop_get(&speaker->router->state->domain, next_hop);
    if (group->has_service && (group->importers || !source->vpn || group->is_copy))
        group->sid_hop = bgp_group_hop_new(speaker, group, sid);
}

static void enter(struct bgp_speaker *speaker, struct bgp_group *group)
{
    if (group->sid_hop)
        group->sids = *bgp_hop_range(group->sid_hop);
    hash_grow(&speaker->groups);
    hash_insert(&speaker->groups, &group->link, hash_of(group, range_of(group)));
}

static struct bgp_group *find_or_make(struct bgp_speaker *speaker, const struct bgp_group *model,
                                      const struct bgp_attributes *attributes, const struct ip6_addr *sid)
{
    const struct bgp_source *source = model->source;
    const struct bgp_range *range =
        model->has_service && source->kind == SOURCE_PEER ? bgp_range_of_sid(source->vrf, sid) : NULL;
    struct bgp_group *group = range ? find(speaker, model, range) : NULL;
    if (group || (!model->sid_hop && (group = find(speaker, model, NULL))))
        return group;
    group = NEW(struct bgp_group);
    *group = (struct bgp_group){.source = model->source,
                                .refusal = model->refusal,
                                .no_service = model->no_service,
                                .rd = model->rd,
                                .epoch = model->epoch,
                                .family = model->family,
                                .is_copy = model->is_copy,
                                .has_service = model->has_service,
                                .importers = model->importers,
                                .common = model->common};
    group->source->references++;
    derive(speaker, group, attributes, sid);
    enter(speaker, group);
    return group;
}

bool bgp_group_covers(const struct bgp_group *group, const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    return !group->sids.addr.family || prefix_contains(&group->sids, &address);
}

/* Most attributes' common part has one group, and knows it. */
struct bgp_group *bgp_group_for(struct bgp_speaker *speaker, const struct bgp_group *model,
                                const struct bgp_attributes *attributes, const struct ip6_addr *sid)
{
    struct bgp_group **last = &model->common->last_group;
    if (!*last || !is_like(*last, model) || !bgp_group_covers(*last, sid))
        *last = find_or_make(speaker, model, attributes, sid);
    return *last;
}

void bgp_group_follow_range(struct bgp_speaker *speaker, struct bgp_group *group)
{
    hash_remove(&speaker->groups, &group->link);
    enter(speaker, group);
}

/* What the rib was last given may have the SID of the path that has left, and must not keep that in use. */
void bgp_group_shrunk(struct bgp_speaker *speaker, struct bgp_group *group)
{
    for (size_t i = 0; i < COUNT_OF(group->installed); i++) {
        candidate_release(speaker->rib, group->installed[i].candidate);
        group->installed[i] = (struct bgp_installed){0};
    }
    if (group->paths.count)
        return;
    if (group->common->last_group == group)
        group->common->last_group = NULL;
    hash_remove(&speaker->groups, &group->link);
    bgp_hop_release(group->next_hop);
    bgp_hop_release(group->sid_hop);
    bgp_exporter_release(speaker, group->exporter);
    vpn_next_hop_release(group->far_pe);
    bgp_importers_release(group->importers);
    bgp_source_release(group->source);
    free(group);
}
