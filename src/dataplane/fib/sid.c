/* Local SIDs: making them, finding them, and choosing those that serve as sources. */
#include "srv6d/dataplane/fib/sid.h"

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/lib/retire.h"

struct sid *sid_new(struct router *router, struct sid_config *config, const struct sid *before)
{
    struct sid *sid = NEW(struct sid);
    *sid = (struct sid){.config = config,
                        .routable = &config->address,
                        .behavior = config->behavior,
                        .flavors = config->flavors};
    sid->length = (uint8_t)sid_config_length(router->config, config);
    sid->format = sid_config_format(router->config, config);
    sid->counters = counters_inherit(before ? before->counters : NULL);
    sid->id = before ? before->id : ++router->state->last_sid_id;
    sid->vrf = &router->vrfs[config->vrf ? config->vrf->index : 0];
    sid->evi = config->evi ? &router->evis[config->evi->index] : NULL;
    if (config->port || config->nexthop.family) {
        sid->port = &router->ports[sid_config_port(router->config, config)->index];
        sid->vrf = sid->port->vrf;
    }
    sid->is_binding = behavior_is_binding(config->behavior);
    if (sid->is_binding)
        steering_attach_named(router->state, config->policy->name, &sid->tunnel, NULL,
                              config->behavior == BEHAVIOR_END_B6_ENCAPS_RED ? REDUCED_ALWAYS
                                                                             : REDUCED_NEVER);
    return sid;
}

static void release(void *memory)
{
    struct sid *sid = memory;
    counters_release(sid->counters);
    if (sid->shift)
        free(sid->routable);
    free(sid);
}

void sid_free(struct router *router, struct sid *sid)
{
    steering_detach(router->state, sid->tunnel);
    retire_with(release, sid);
}

struct ip_prefix sid_prefix(const struct sid *sid)
{
    struct ip_addr addr = ip_from6(&sid->config->address);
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
    search->found = sid && SAME(&sid->config->address, search->address) ? sid : NULL;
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

static bool is_per_vrf(const struct sid *sid)
{
    return sid->behavior == BEHAVIOR_END_DT4 || sid->behavior == BEHAVIOR_END_DT6 ||
           sid->behavior == BEHAVIOR_END_DT46;
}

struct sid *sid_named_source(const struct router *router, const struct vrf_config *vrf)
{
    if (vrf->source_vrf)
        VECTOR_EACH(sid, &router->sids)
            if ((*sid)->config->vrf == vrf->source_vrf && is_per_vrf(*sid))
                return *sid;
    struct sid *sid = IS_ZERO(&vrf->source_sid) ? NULL : sid_at(router, &vrf->source_sid);
    return sid && is_per_vrf(sid) ? sid : NULL;
}

const struct sid *vrf_service_sid(const struct router *router, const struct vrf *vrf, unsigned family)
{
    if (vrf->source[family_index(family)])
        return vrf->source[family_index(family)];
    VECTOR_EACH(sid, &router->sids)
        if ((*sid)->vrf == vrf &&
            behavior_carries((*sid)->behavior, family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6))
            return *sid;
    return NULL;
}

struct ip6_addr sid_home(const struct router *router, const struct sid *sid)
{
    bool is_reached = sid && (sid->shift || !sid_config_is_local_csid(router->config, sid->config));
    return is_reached ? *sid->routable : (struct ip6_addr){0};
}

typedef VECTOR(const struct sid *) sid_list;

static const struct locator_config *locator_of_service(const struct sid_config *sid)
{
    if (sid->evi)
        return sid->evi->bgp.locator;
    return sid->vpws.count ? sid->vpws.items[0]->bgp.locator : sid->vrf ? sid->vrf->bgp.locator : NULL;
}

/* The End that shifts to a local CSID: the first in its service's `locator`, else the first in its block. */
static const struct sid *end_before(const struct router *router, const sid_list *ends, const struct sid *sid)
{
    const struct locator_config *wanted = locator_of_service(sid->config);
    const struct sid *first = NULL;
    ip6_bits bits = ip6_to_bits(&sid->config->address);
    VECTOR_EACH(each, ends) {
        const struct sid *end = *each;
        unsigned block = end->format.block_length;
        if (block != sid->format.block_length ||
            (bits ^ ip6_to_bits(&end->config->address)) & ip6_mask(block) ||
            bits & ~ip6_mask(128 - (end->length - block)))
            continue;
        if (wanted && config_locator(router->config, &end->config->address) == wanted)
            return end;
        first = first ? first : end;
    }
    return first;
}

/* Workers read the address, so a new one replaces it whole. */
static void route_behind(struct sid *sid, const struct sid *end)
{
    unsigned block = sid->format.block_length, shift = end ? end->length - block : 0;
    struct ip6_addr *own = &sid->config->address;
    struct ip6_addr address = end ? csid_unshift(own, &end->config->address, block, shift) : *own;
    if (SAME(&address, sid->routable))
        return;
    struct ip6_addr *before = sid->routable;
    SHARED_SET(sid->routable, end ? memory_copy(&address, sizeof(address)) : own);
    SHARED_SET(sid->shift, (uint8_t)shift);
    if (before != own)
        retire(before);
}

/* RFC 9800 5.2 and 5.3 */
static void choose_routable_addresses(struct router *router)
{
    sid_list ends = {0};
    VECTOR_EACH(sid, &router->sids)
        if ((*sid)->behavior == BEHAVIOR_END && (*sid)->flavors & FLAVOR_NEXT_CSID &&
            !sid_config_is_local_csid(router->config, (*sid)->config))
            VECTOR_PUSH(&ends, *sid);
    VECTOR_EACH(sid, &router->sids)
        if (behavior_is_service((*sid)->behavior) && sid_config_is_local_csid(router->config, (*sid)->config))
            route_behind(*sid, end_before(router, &ends, *sid));
    VECTOR_FREE(&ends);
}

/* A VRF's first SID of each per-VRF behavior. */
struct vrf_sids {
    struct sid *by_family[2], *both;
};

static struct vrf_sids *collect_vrf_sids(const struct router *router)
{
    struct vrf_sids *all = memory_new(router->config->vrfs.count * sizeof(*all));
    for (size_t i = router->sids.count; i--;) {
        struct sid *sid = router->sids.items[i];
        struct vrf_sids *own = &all[sid->vrf->config->index];
        if (sid->behavior == BEHAVIOR_END_DT46)
            own->both = sid;
        else if (sid->behavior == BEHAVIOR_END_DT4 || sid->behavior == BEHAVIOR_END_DT6)
            own->by_family[sid->behavior == BEHAVIOR_END_DT6] = sid;
    }
    return all;
}

static struct sid *sid_for_family(const struct vrf_sids *sids, unsigned index)
{
    return sids->both ? sids->both : sids->by_family[index];
}

/* What `source-sid` gives for a family, or NULL. */
static struct sid *named_source(const struct router *router, const struct vrf_config *vrf,
                                const struct vrf_sids *all, unsigned index)
{
    if (!vrf->source_vrf)
        return sid_named_source(router, vrf);
    /* An error needs only the VRF, so a SID of the other family will do. */
    struct sid *sid = sid_for_family(&all[vrf->source_vrf->index], index);
    return sid ? sid : sid_for_family(&all[vrf->source_vrf->index], !index);
}

/* The core is never one of a pair: its errors must not reach a customer, nor a customer's the core. */
static void pair_vrfs(struct router *router, const struct vrf_sids *all)
{
    size_t count = router->config->vrfs.count;
    struct {
        struct vrf *last;
        size_t count;
    } *borrowers = memory_new(count * sizeof(*borrowers));
    for (struct vrf *vrf = router->vrfs + 1; vrf < router->vrfs + count; vrf++) {
        const struct sid *named = named_source(router, vrf->config, all, 0);
        SHARED_SET(vrf->sites, named && named->vrf != vrf && !vrf_is_default(named->vrf) ? named->vrf : NULL);
        if (vrf->sites) {
            borrowers[vrf->sites->config->index].last = vrf;
            borrowers[vrf->sites->config->index].count++;
        }
    }
    for (size_t i = 0; i < count; i++)
        SHARED_SET(router->vrfs[i].borrower, borrowers[i].count == 1 ? borrowers[i].last : NULL);
    free(borrowers);
}

static void choose_vrf_sources(struct router *router)
{
    struct vrf_sids *all = collect_vrf_sids(router);
    for (size_t i = 0; i < router->config->vrfs.count * 2; i++) {
        struct vrf *vrf = &router->vrfs[i / 2];
        struct sid *sid = NULL;
        if (vrf->config->icmp_relay && !(sid = named_source(router, vrf->config, all, i % 2)))
            sid = sid_for_family(&all[i / 2], i % 2);
        SHARED_SET(vrf->source[i % 2], sid);
        SHARED_SET(vrf->encap_source[i % 2], sid ? sid->routable : &router->address);
        /* A SID that has been a source keeps relaying, for the errors that are still on their way. */
        if (sid && (!sid->relays_for || vrf->config->masked))
            SHARED_SET(sid->relays_for, vrf);
    }
    pair_vrfs(router, all);
    free(all);
}

static void choose_other_sources(struct router *router)
{
    const struct config *config = router->config;
    const struct sid **evis =
        memory_new((config->evis.count + config->vpws.count + config->policies.count) * sizeof(void *));
    const struct sid **vpws = evis + config->evis.count, **policies = vpws + config->vpws.count;
    for (size_t i = router->sids.count; i--;) {
        const struct sid *sid = router->sids.items[i];
        if (sid->behavior == BEHAVIOR_END_DT2U)
            evis[sid->config->evi->index] = sid;
        if (sid->tunnel)
            policies[sid->config->policy->index] = sid;
        VECTOR_EACH(service, &sid->config->vpws)
            vpws[(*service)->index] = sid;
    }
    for (size_t i = 0; i < config->evis.count; i++)
        SHARED_SET(router->evis[i].source, evis[i]);
    for (size_t i = 0; i < config->vpws.count; i++)
        SHARED_SET(router->vpws[i].source, vpws[i]);
    for (size_t i = 0; i < config->policies.count; i++)
        SHARED_SET(router->binding_sids[i], policies[i]);
    free(evis);
}

void sid_choose_sources(struct router *router)
{
    choose_routable_addresses(router);
    choose_vrf_sources(router);
    choose_other_sources(router);
}
