/* A VRF's routes from EVPN. They enter its BGP table as VPN routes would, and compete with those there. */
#include "state.h"

typedef VECTOR(struct bgp_path *) path_list;

struct evpn_prefix {
    struct evpn_group group;
    struct hash_link link;
    struct bgp_vrf *vrf;
    struct ip_prefix prefix;
    path_list given;
};

static uint64_t hash_of(const struct bgp_vrf *vrf, const struct ip_prefix *prefix)
{
    return hash_bytes((uintptr_t)vrf, prefix, sizeof(*prefix));
}

struct evpn_group *prefix_import_find(const struct evpn *evpn, const struct bgp_vrf *vrf,
                                      const struct ip_prefix *prefix)
{
    uint64_t hash = hash_of(vrf, prefix);
    HASH_EACH_MATCH(link, &evpn->prefixes, hash) {
        struct evpn_prefix *known = caa_container_of(link, struct evpn_prefix, link);
        if (known->vrf == vrf && SAME(&known->prefix, prefix))
            return &known->group;
    }
    return NULL;
}

struct evpn_group *prefix_import_get(struct evpn *evpn, struct bgp_vrf *vrf, const struct ip_prefix *prefix)
{
    struct evpn_group *known = prefix_import_find(evpn, vrf, prefix);
    if (known)
        return known;
    struct evpn_prefix *made = NEW(struct evpn_prefix);
    *made = (struct evpn_prefix){.vrf = vrf, .prefix = *prefix};
    group_init(&made->group, GROUP_PREFIX, NULL);
    hash_grow(&evpn->prefixes);
    hash_insert(&evpn->prefixes, &made->link, hash_of(vrf, prefix));
    return &made->group;
}

/* Next hops resolve in the source's VRF: the core for a PE, and the tenant's own for a gateway. */
static struct bgp_source *proxy_for(struct evpn *evpn, const struct bgp_source *peer, struct bgp_vrf *vrf)
{
    VECTOR_EACH(proxy, &evpn->proxies)
        if (proxy->owner == peer->owner && proxy->source->vrf == vrf)
            return proxy->source;
    struct bgp_source *source = bgp_source_new(&(struct bgp_source){.kind = SOURCE_PEER,
                                                                    .owner = ++evpn->speaker->last_serial,
                                                                    .vrf = vrf,
                                                                    .name = peer->name,
                                                                    .address = peer->address,
                                                                    .identifier = peer->identifier,
                                                                    .external = peer->external,
                                                                    .vpn = true});
    VECTOR_PUSH(&evpn->proxies, (struct evpn_proxy){peer->owner, source});
    return source;
}

void prefix_import_drop_proxies(struct evpn *evpn)
{
    for (size_t i = evpn->proxies.count; i--;) {
        if (evpn->proxies.items[i].source->references > 1)
            continue;
        bgp_source_release(evpn->proxies.items[i].source);
        VECTOR_REMOVE(&evpn->proxies, i);
    }
}

/* A new reference. It leads to the route's SID, or if it has none to its gateway (RFC 9136 3.2). */
static struct bgp_path *vpn_path(struct evpn *evpn, struct bgp_vrf *vrf, const struct evpn_learned *route)
{
    struct bgp_speaker *speaker = evpn->speaker;
    const struct evpn_offer *offer = &route->offer;
    const struct bgp_source *peer = route->path->group->source;
    bool has_sid = !IS_ZERO(&offer->layer3.service.sid);
    struct bgp_draft draft;
    bgp_draft_open(&draft, route->path->attributes);
    if (has_sid)
        prefix_sid_write(&draft.edits, &offer->layer3.service, &(struct sid_structure){0});
    else
        draft.values.next_hop = offer->fields.gateway;
    draft.parts[PART_PREFIX_SID] = written_since(&draft.edits, 0);
    struct ip6_addr sid = bgp_draft_exchange_sid(&draft, &(struct ip6_addr){0});
    struct bgp_attributes *attributes = bgp_attributes_intern(&speaker->attributes, &draft);
    struct bgp_path *path =
        bgp_path_get(speaker, bgp_vpn_family(offer->key.prefix.addr.family),
                     (struct bgp_path_key){.source = proxy_for(evpn, peer, has_sid ? peer->vrf : vrf),
                                           .received = attributes,
                                           .attributes = attributes,
                                           .rd = offer->key.rd,
                                           .sid = sid,
                                           .id = bgp_path_id(route->path),
                                           /* so that the two families' paths differ */
                                           .label = offer->key.prefix.addr.family});
    bgp_attributes_release(&speaker->attributes, attributes);
    return path;
}

/* Why a host is to be bridged to, whatever its routes say. Or NULL. */
static const char *why_bridged(const struct evpn *evpn, const struct evpn_prefix *wanted)
{
    const struct port_config *link =
        vrf_config_port_toward(wanted->vrf->running->config, &wanted->prefix.addr);
    const struct evi *evi = link && link->evi ? &evpn->router->evis[link->evi->index] : NULL;
    if (evi && evi->config->asymmetric) /* RFC 9135 5.2 */
        return "its EVI has asymmetric IRB here";
    const struct mac_entry *host = evi ? evi_host(evi, 0, &wanted->prefix.addr, evpn->now) : NULL;
    return host && evi_local_port(evi, &host->location, 0) ? "the host is here" : NULL;
}

static void select_imports(const struct evpn *evpn, struct evpn_prefix *wanted)
{
    const struct evpn_offer *newest = NULL;
    GROUP_EACH(import, &wanted->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer->key.type == EVPN_MAC &&
            (!newest || offer->sticky > newest->sticky ||
             (offer->sticky == newest->sticky && sequence_is_later(offer->sequence, newest->sequence))))
            newest = offer;
    }
    const char *bridged = newest ? why_bridged(evpn, wanted) : NULL;
    GROUP_EACH(import, &wanted->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        import->unused = NULL;
        if (newest && offer->key.type == EVPN_MAC)
            import->unused = bridged                               ? bridged
                             : offer->sequence != newest->sequence ? "the host has moved"
                                                                   : NULL;
    }
}

static bool has_like(const path_list *paths, const struct bgp_path *path)
{
    VECTOR_EACH(other, paths)
        if ((*other)->group->source == path->group->source && SAME(&(*other)->group->rd, &path->group->rd) &&
            bgp_path_id(*other) == bgp_path_id(path))
            return true;
    return false;
}

void prefix_import_settle(struct evpn *evpn, struct evpn_group *group)
{
    struct evpn_prefix *wanted = caa_container_of(group, struct evpn_prefix, group);
    struct bgp_table *table = &wanted->vrf->tables[family_index(wanted->prefix.addr.family)];
    struct bgp_key key = bgp_key_make(table->family, &wanted->prefix, NULL);
    path_list given = {0};
    if (wanted->vrf->running && !cds_list_empty(&group->imports)) {
        select_imports(evpn, wanted);
        GROUP_EACH(import, group)
        if (!import->unused && given.count < PATHS_PER_PREFIX_MAX)
            VECTOR_PUSH(&given, vpn_path(evpn, wanted->vrf, import->route));
    }
    VECTOR_EACH(path, &given)
        bgp_route_import(evpn->speaker, table, key.bytes, *path, *path);
    VECTOR_EACH(path, &wanted->given) {
        if (!has_like(&given, *path))
            bgp_route_import(evpn->speaker, table, key.bytes, *path, NULL);
        bgp_path_release(evpn->speaker, *path);
    }
    VECTOR_FREE(&wanted->given);
    wanted->given = given;
    if (cds_list_empty(&group->imports)) {
        hash_remove(&evpn->prefixes, &wanted->link);
        free(wanted);
    }
}
