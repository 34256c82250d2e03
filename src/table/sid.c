#include "srv6d/table/sid.h"

#include "srv6d/base/retire.h"
#include "srv6d/table/router.h"

struct sid *sid_new(struct router *router, struct sid_desc *desc, const struct sid *before)
{
    struct sid *sid = NEW(struct sid);
    *sid = (struct sid){.desc = desc, .behavior = desc->behavior, .flavors = desc->flavors};
    sid->length = (uint8_t)sid_desc_length(router->desc, desc);
    sid->format = sid_desc_format(router->desc, desc);
    sid->counters = counters_inherit(before ? before->counters : NULL);
    sid->id = before ? before->id : ++router->state->last_sid_id;
    sid->vrf = &router->vrfs[desc->vrf ? desc->vrf->index : 0];
    sid->evi = desc->evi ? &router->evis[desc->evi->index] : NULL;
    if (desc->port || desc->nexthop.family) {
        sid->port = &router->ports[sid_desc_port(router->desc, desc)->index];
        sid->vrf = sid->port->vrf;
    }
    if (behavior_is_binding(desc->behavior))
        sid->tunnel = tunnel_new(&router->state->tunnel_ends, desc->policy, NULL,
                                 desc->behavior == BEHAVIOR_END_B6_ENCAPS_RED);
    return sid;
}

static void release(void *memory)
{
    struct sid *sid = memory;
    counters_release(sid->counters);
    free(sid);
}

void sid_free(struct router *router, struct sid *sid)
{
    tunnel_free(&router->state->tunnel_ends, sid->tunnel);
    retire_with(release, sid);
}

struct ip_prefix sid_prefix(const struct sid *sid)
{
    struct ip_addr addr = ip_from6(&sid->desc->address);
    return prefix_of(&addr, sid->length);
}

struct sid *sid_lookup(const struct router *router, const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    const struct route *route = vrf_lookup(router->vrfs, &ip);
    return route ? route->paths[0]->sid : NULL;
}

struct sid_search {
    const struct vrf *core;
    const struct ip6_addr *address;
    struct sid *found;
};

static bool try_slot(void *context, const struct ip_prefix *prefix __attribute__((unused)), const void *slot)
{
    struct sid_search *search = context;
    const struct route *route = vrf_route_in(search->core, slot);
    struct sid *sid = route ? route->paths[0]->sid : NULL;
    search->found = sid && SAME(&sid->desc->address, search->address) ? sid : NULL;
    return !search->found;
}

/* A longer route may hide the SID from a lookup. */
struct sid *sid_at(const struct router *router, const struct ip6_addr *address)
{
    struct sid_search search = {router->vrfs, address, NULL};
    struct ip_addr ip = ip_from6(address);
    prefix_table_walk_covers(&router->vrfs->tables[family_index(FAMILY_IP6)], &ip, try_slot, &search);
    return search.found;
}

struct sid *sid_named_source(const struct router *router, const struct vrf_desc *vrf)
{
    struct sid *sid = IS_ZERO(&vrf->source_sid) ? NULL : sid_at(router, &vrf->source_sid);
    bool fits = sid && (sid->behavior == BEHAVIOR_END_DT4 || sid->behavior == BEHAVIOR_END_DT6 ||
                        sid->behavior == BEHAVIOR_END_DT46);
    return fits ? sid : NULL;
}

/* A VRF's first SID of each per-VRF behavior. */
struct vrf_sids {
    struct sid *by_family[2], *both;
};

static struct vrf_sids *collect_vrf_sids(const struct router *router)
{
    struct vrf_sids *all = memory_new(router->desc->vrfs.count * sizeof(*all));
    for (size_t i = router->sids.count; i--;) {
        struct sid *sid = router->sids.items[i];
        struct vrf_sids *own = &all[sid->vrf->desc->index];
        if (sid->behavior == BEHAVIOR_END_DT46)
            own->both = sid;
        else if (sid->behavior == BEHAVIOR_END_DT4 || sid->behavior == BEHAVIOR_END_DT6)
            own->by_family[sid->behavior == BEHAVIOR_END_DT6] = sid;
    }
    return all;
}

static struct sid *source_sid(const struct router *router, const struct vrf *vrf, const struct vrf_sids *own,
                              unsigned index)
{
    if (!vrf->desc->icmp_relay)
        return NULL;
    struct sid *named = sid_named_source(router, vrf->desc);
    if (named)
        return named;
    return own->both ? own->both : own->by_family[index];
}

static void choose_vrf_sources(struct router *router)
{
    struct vrf_sids *all = collect_vrf_sids(router);
    for (size_t i = 0; i < router->desc->vrfs.count * 2; i++) {
        struct vrf *vrf = &router->vrfs[i / 2];
        struct sid *sid = source_sid(router, vrf, &all[i / 2], i % 2);
        SHARED_SET(vrf->encap_source[i % 2], sid ? &sid->desc->address : &router->address);
        /* A SID that has been a source keeps relaying, for the errors that are still on their way. */
        if (sid && (!sid->relays_for || vrf->desc->masked))
            SHARED_SET(sid->relays_for, vrf);
    }
    free(all);
}

static void choose_other_sources(struct router *router)
{
    const struct description *desc = router->desc;
    const struct sid **evis =
        memory_new((desc->evis.count + desc->vpws.count + desc->policies.count) * sizeof(void *));
    const struct sid **vpws = evis + desc->evis.count, **policies = vpws + desc->vpws.count;
    for (size_t i = router->sids.count; i--;) {
        const struct sid *sid = router->sids.items[i];
        if (sid->behavior == BEHAVIOR_END_DT2U)
            evis[sid->desc->evi->index] = sid;
        if (sid->tunnel)
            policies[sid->desc->policy->index] = sid;
        VECTOR_EACH(service, &sid->desc->vpws)
            vpws[(*service)->index] = sid;
    }
    for (size_t i = 0; i < desc->evis.count; i++)
        SHARED_SET(router->evis[i].source, evis[i]);
    for (size_t i = 0; i < desc->vpws.count; i++)
        SHARED_SET(router->vpws[i].source, vpws[i]);
    for (size_t i = 0; i < desc->policies.count; i++)
        SHARED_SET(router->bound_ends[i], policies[i] ? policies[i]->tunnel->end : NULL);
    free(evis);
}

void sid_choose_sources(struct router *router)
{
    choose_vrf_sources(router);
    choose_other_sources(router);
}
