/* Counts the run-time changes that a reload discards. */
#include "overrides.h"

#include "publish.h"

static const struct path_set *present_set(const struct deleted_route *route)
{
    const struct rib_vrf *vrf = route->line->group->key.vrf;
    return vrf->running ? rib_drafted(vrf, &route->prefix) : NULL;
}

static const struct evi *evi_numbered(const struct router *router, uint32_t number)
{
    for (size_t i = 0; i < router->config->evis.count; i++)
        if (router->evis[i].config->number == number)
            return &router->evis[i];
    return NULL;
}

static const struct mac_entry *static_mac(const struct evi *evi, struct mac_key key)
{
    const struct mac_entry *entry = evi ? mac_find(evi->table, key) : NULL;
    return entry && entry->is_static ? entry : NULL;
}

static bool mac_is_back(const struct router *router, const struct deleted_mac *mac)
{
    return static_mac(evi_numbered(router, mac->evi), mac->key);
}

void overrides_prune(struct rib *rib)
{
    struct overrides *overrides = &rib->overrides;
    size_t kept = 0;
    VECTOR_EACH(route, &overrides->routes) {
        if (path_set_has_line(present_set(route), route->line))
            candidate_release(rib, route->line);
        else
            overrides->routes.items[kept++] = *route;
    }
    overrides->routes.count = kept;
    kept = 0;
    VECTOR_EACH(mac, &overrides->macs)
        if (!mac_is_back(rib->router, mac))
            overrides->macs.items[kept++] = *mac;
    overrides->macs.count = kept;
}

#define SAME_SECTION(a, b) ((a) && (b) ? !strcmp((a)->name, (b)->name) : !(a) && !(b))

static bool same_sid(const struct sid *a, const struct sid *b)
{
    if (!a || !b)
        return false;
    const struct sid_config *one = a->config, *other = b->config;
    return a->length == b->length && a->behavior == b->behavior && a->flavors == b->flavors &&
           SAME(&one->nexthop, &other->nexthop) && SAME_SECTION(one->vrf, other->vrf) &&
           SAME_SECTION(one->port, other->port) && SAME_SECTION(one->policy, other->policy) &&
           (!one->evi || one->evi->number == other->evi->number);
}

static size_t count_sids(const struct rib *rib, const struct router *previous)
{
    size_t count = 0;
    VECTOR_EACH(sid, &previous->sids)
        if ((*sid)->config->origin == SID_CONTROL)
            count += !same_sid(*sid, sid_at(rib->router, &(*sid)->config->address));
    VECTOR_EACH(address, &rib->overrides.sids) {
        const struct sid *back = sid_at(rib->router, address);
        count += back && !same_sid(back, sid_at(previous, address));
    }
    return count;
}

static size_t count_macs(const struct rib *rib, const struct router *previous)
{
    size_t count = 0;
    for (const struct evi *evi = previous->evis; evi < previous->evis + previous->config->evis.count; evi++) {
        VECTOR_EACH(line, &evi->config->macs) {
            if (!line->from_control)
                continue;
            struct mac_location location = evi_static_location(previous, line);
            const struct mac_entry *entry =
                static_mac(evi_numbered(rib->router, evi->config->number),
                           (struct mac_key){line->mac, evi_key_tag(evi, line->route.tag)});
            count += !entry || !SAME(&entry->location, &location);
        }
    }
    VECTOR_EACH(mac, &rib->overrides.macs)
        count += mac_is_back(rib->router, mac);
    return count;
}

void overrides_end(struct rib *rib, const struct router *previous)
{
    struct reload_outcome *outcome = &rib->outcome;
    VECTOR_EACH(config, &rib->router->config->ports) {
        const struct port *before = router_port_named(previous, (*config)->name);
        if (before && before->switched && before->config->enabled != (*config)->enabled)
            VECTOR_PUSH(&outcome->switched, *config);
    }
    VECTOR_EACH(before, &previous->config->peers)
        for (size_t i = 0; (*before)->switched && i < rib->router->config->peers.count; i++) {
            const struct bgp_peer_config *peer = rib->router->config->peers.items[i];
            if (!strcmp(peer->name, (*before)->name) && peer->enabled != (*before)->enabled)
                VECTOR_PUSH(&outcome->switched_peers, peer);
        }
    outcome->discarded += outcome->switched.count + outcome->switched_peers.count +
                          count_sids(rib, previous) + count_macs(rib, previous);
    VECTOR_EACH(route, &rib->overrides.routes)
        outcome->discarded += path_set_has(present_set(route), route->line);
    overrides_free(rib);
}

void overrides_free(struct rib *rib)
{
    VECTOR_EACH(route, &rib->overrides.routes)
        candidate_release(rib, route->line);
    VECTOR_FREE(&rib->overrides.routes);
    VECTOR_FREE(&rib->overrides.sids);
    VECTOR_FREE(&rib->overrides.macs);
}
