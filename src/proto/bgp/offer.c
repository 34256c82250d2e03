/* What one peer is offered. */
#include "srv6d/proto/bgp/offer.h"

#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "srv6d/proto/bgp/wire/boundary.h"

enum {
    NON_TRANSITIVE = 0x40
};

void bgp_offer_open(struct bgp_offer *offer, const struct bgp_connection *connection, enum bgp_family family)
{
    const struct bgp_table *table = bgp_peer_table(connection->peer, family);
    const struct bgp_vrf *vrf = table->vrf;
    *offer = (struct bgp_offer){.connection = connection,
                                .table = table,
                                .link = vrf ? bgp_peer_link(connection->peer) : NULL,
                                .has_service = vrf && !vrf->index && !connection->dialect.external &&
                                               vrf->services[table - vrf->tables].length};
}

size_t bgp_offer_paths(const struct bgp_offer *offer, struct bgp_entry *entry,
                       const struct bgp_path *paths[BGP_ADD_PATHS_MAX])
{
    paths[0] = bgp_entry_best(entry);
    if (!paths[0] || entry->count == 1 || !(offer->connection->dialect.ids_out >> offer->table->family & 1))
        return paths[0] != NULL;
    struct bgp_ranking ranking;
    size_t count = 0;
    bgp_entry_rank(offer->table, entry, BGP_ADD_PATHS_MAX, &ranking);
    offer->connection->peer->speaker->work += entry->count;
    for (size_t i = 0; i < ranking.count && count < BGP_ADD_PATHS_MAX; i++)
        if (!offer->table->vrf || !bgp_path_why_unusable(ranking.paths[i]))
            paths[count++] = ranking.paths[i];
    return count;
}

static bool is_reflected(const struct bgp_connection *connection, const struct bgp_table *table,
                         const struct bgp_source *source)
{
    return !connection->dialect.external && bgp_source_needs_reflection(source, table);
}

/* RFC 1997. */
static bool is_confined(const struct bgp_attributes *attributes, bool external)
{
    struct bytes list = bgp_attributes_part(attributes, PART_COMMUNITIES);
    for (struct bytes item; bytes_take(&list, COMMUNITY_STANDARD, &item);) {
        uint32_t community = get32(item.data);
        if (community == COMMUNITY_NO_ADVERTISE ||
            (external && (community == COMMUNITY_NO_EXPORT || community == COMMUNITY_NO_EXPORT_SUBCONFED)))
            return true;
    }
    return false;
}

/* A peer that took such a route would reach its own link, and so our address on it, only through us. */
static bool is_shared_network(const struct port_config *link, const struct bgp_table *table,
                              const uint8_t *key)
{
    struct ip_prefix prefix = bgp_key_prefix(table->family, key);
    for (size_t i = 0; link && i < link->addresses.count; i++) {
        const struct ip_prefix *own = &link->addresses.items[i];
        if (own->length == prefix.length && own->length < family_bits(own->addr.family) &&
            prefix_contains(&prefix, &own->addr))
            return true;
    }
    return false;
}

/* Is it a route of our own that drops whatever no longer prefix takes? */
static bool is_aggregate(const struct bgp_table *table, const uint8_t *key)
{
    if (!table->vrf->running)
        return false;
    struct ip_prefix prefix = bgp_key_prefix(table->family, key);
    const struct route *route = vrf_exact(table->vrf->running, &prefix);
    enum route_kind kind = route ? route->paths[0]->target.kind : ROUTE_NEXT_HOP;
    return kind == ROUTE_BLACKHOLE || kind == ROUTE_UNREACHABLE || kind == ROUTE_PROHIBIT;
}

/* SIDs and next hops are reached by these routes, which therefore cannot have a SID themselves. */
static bool is_underlay(const struct router *router, enum bgp_family family, const uint8_t *key)
{
    if (family != BGP_IPV6)
        return false;
    struct ip_prefix prefix = bgp_key_prefix(family, key);
    VECTOR_EACH(own, &router->config->node.addresses)
        if (prefix.length == 128 && SAME(own, &prefix.addr))
            return true;
    return prefix.length &&
           (router_in_block(router, &prefix.addr.v6) || config_locator(router->config, &prefix.addr.v6));
}

static struct filter_route route_of(const struct bgp_offer *offer)
{
    const struct bgp_peer *peer = offer->connection->peer;
    struct filter_route route =
        filter_route_at(&peer->config->export, offer->table->family, offer->key, offer->path->attributes);
    route.as = bgp_peer_local_as(peer);
    return route;
}

enum bgp_bar bgp_offer_judge(struct bgp_offer *offer, const uint8_t *key, const struct bgp_path *path)
{
    const struct bgp_connection *connection = offer->connection;
    const struct bgp_peer *peer = connection->peer;
    const struct bgp_table *table = offer->table;
    const struct bgp_source *source = path->group->source;
    offer->key = key;
    offer->path = path;
    if (source->dead)
        return BAR_GONE;
    if (source->owner == peer->serial)
        return BAR_ITS_OWN;
    if (is_reflected(connection, table, source) && !source->client && !peer->config->reflect)
        return BAR_NOT_REFLECTED; /* RFC 4456 6 */
    if (is_confined(path->attributes, connection->dialect.external))
        return BAR_CONFINED;
    if (peer->config->site_of_origin.kind &&
        bgp_attributes_have(path->attributes, &peer->config->site_of_origin))
        return BAR_SAME_SITE; /* RFC 4364 8 */
    if (source->kind == SOURCE_OWN && is_shared_network(offer->link, table, key))
        return BAR_SHARED_LINK;
    struct filter_route route = route_of(offer);
    if (!filter_judge(peer->speaker, &peer->config->export, &route, &offer->verdict))
        return BAR_FILTER;
    if (source->kind == SOURCE_OWN && peer->speaker->is_waiting &&
        table->vrf->awaits_vpn[table - table->vrf->tables] && is_aggregate(table, key))
        return BAR_STARTUP;
    offer->is_service = offer->has_service && !is_underlay(peer->speaker->router, table->family, key);
    return BAR_NONE;
}

static bool stays_in_the_as(const uint8_t *extended)
{
    return extended[0] & NON_TRANSITIVE;
}

/* RFC 9252 2, 5.3 and 5.4: another's SID goes with its next hop. A VPN route keeps its SID. */
static void set_next_hop_self(const struct bgp_offer *offer, bool is_service, struct bgp_draft *draft)
{
    const struct bgp_channel *channel = &offer->connection->channels[offer->table->family];
    const struct bgp_vrf *vrf = offer->table->vrf;
    bool is_plain = vrf && !is_service;
    draft->values.next_hop =
        is_plain ? channel->self : ip_from6(&offer->connection->peer->speaker->router->address);
    draft->values.link_local = is_plain ? channel->self_link_local : (struct ip6_addr){0};
    if (!vrf)
        return;
    const struct bgp_export_service *service = &vrf->services[offer->table - vrf->tables];
    draft->parts[PART_PREFIX_SID] = (struct bytes){service->attribute, is_service ? service->length : 0};
    draft->values.partial &= ~(1U << PART_PREFIX_SID);
    if (is_service && vrf->running->config->bgp.color.given)
        bgp_draft_set_color(draft, vrf->running->config->bgp.color.value);
}

/* RFC 4271 5.1. The peer's own AS stays though it is private, so that the peer still sees a loop. */
static void edit_for_external(const struct bgp_connection *connection, struct bgp_draft *draft)
{
    uint32_t as = bgp_peer_local_as(connection->peer);
    if (connection->peer->config->remove_private_as)
        bgp_draft_remove_private_as(draft, connection->open.as);
    if (connection->peer->config->as_override)
        bgp_draft_replace_as(draft, connection->open.as, as);
    bgp_draft_prepend(draft, as, 1);
    bgp_draft_drop_extended(draft, stays_in_the_as);
    draft->values.has_med = false;
}

/* True if they make us the next hop. */
static bool apply_filters(const struct bgp_offer *offer, struct bgp_draft *draft)
{
    struct filter_route route = route_of(offer);
    const struct filter_rule *setter = filter_next_hop_rule(&offer->verdict);
    bool is_self = setter && setter->next_hop_self;
    if (is_self)
        set_next_hop_self(offer, offer->is_service, draft);
    struct bgp_values self = draft->values;
    filter_edit(offer->connection->peer->speaker, &offer->verdict, &route, draft);
    if (is_self) { /* an earlier filter may have set another */
        draft->values.next_hop = self.next_hop;
        draft->values.link_local = self.link_local;
    }
    return is_self;
}

/* A VPN route keeps its next hop even to another AS, as its SID does. */
void bgp_offer_draft(const struct bgp_offer *offer, struct bgp_draft *draft)
{
    const struct bgp_connection *connection = offer->connection;
    const struct bgp_speaker *speaker = connection->peer->speaker;
    const struct bgp_table *table = offer->table;
    const struct bgp_source *source = offer->path->group->source;
    bool reflected = is_reflected(connection, table, source);
    bgp_path_open_draft(offer->path, draft);
    draft->values.link_local = (struct ip6_addr){0};
    if (reflected)
        bgp_draft_reflect(draft, source->identifier, bgp_cluster(speaker));
    else
        bgp_draft_forget_reflection(draft);
    if (table->vrf && (!reflected || ip_is_link_local(&draft->values.next_hop)))
        set_next_hop_self(offer, offer->is_service, draft);
    if (bgp_peer_is_customer(connection->peer))
        bgp_draft_drop_service(draft);
    else if (table->vrf && connection->dialect.external)
        bgp_draft_drop_tunnels(draft);
    if (connection->dialect.external)
        edit_for_external(connection, draft);
    bool is_self = offer->verdict.edits && apply_filters(offer, draft);
    /* A reflected route's traffic does not come this way, and its preference is its own router's to give. */
    if (speaker->router->state->is_drained &&
        (!reflected || (table->vrf && is_self) ||
         SAME(&draft->values.next_hop, &connection->channels[table->family].self)))
        bgp_draft_shut_down(draft);
}

void bgp_offer_draft_default(const struct bgp_offer *offer, struct bgp_draft *draft)
{
    bgp_draft_open(draft, NULL);
    set_next_hop_self(offer, offer->has_service, draft);
    if (offer->connection->dialect.external)
        edit_for_external(offer->connection, draft);
    if (offer->connection->peer->speaker->router->state->is_drained)
        bgp_draft_shut_down(draft);
}

const char *bgp_offer_pack(const struct bgp_offer *offer, const struct bgp_draft *draft,
                           struct bgp_packer *packer)
{
    const struct bgp_connection *connection = offer->connection;
    enum bgp_family family = offer->table->family;
    if (!draft->values.next_hop.family)
        return "this node has no address of that family to give as their next hop";
    if (bgp_family_is_vpn(family) && ip_is_link_local(&draft->values.next_hop))
        return "their next hop is link-local, and means nothing on another link";
    if (bgp_family_ip(family) == FAMILY_IP4 && draft->values.next_hop.family == FAMILY_IP6 &&
        !(connection->open.ip6_next_hops & 1U << family))
        return "their next hop is IPv6, and the peer did not offer the extended next hop capability (RFC "
               "8950)";
    return bgp_packer_open(packer, family, draft, connection->dialect)
               ? NULL
               : "their attributes do not fit in a message";
}

/* BGP's table knows which peer a path is from, and the routing table has the other sources' routes. */
static bool has_default_from_elsewhere(const struct bgp_peer *peer, const struct bgp_table *table)
{
    uint32_t number = bgp_table_find(table, (struct bgp_key){0}.bytes);
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    for (size_t i = 0; entry && entry->has_best && i < entry->count; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i];
        if (path->group->source->kind != SOURCE_OWN && path->group->source->owner != peer->serial &&
            !bgp_path_why_unusable(path))
            return true;
    }
    const struct route *route = vrf_exact(
        table->vrf->running, &(struct ip_prefix){.addr.family = (uint8_t)bgp_family_ip(table->family)});
    for (size_t i = 0; route && i < route->count; i++)
        if (route->paths[i]->origin != ORIGIN_BGP && path_delivers(peer->speaker->router, route->paths[i]))
            return true;
    return false;
}

bool bgp_default_is_wanted(const struct bgp_peer *peer, enum bgp_family family)
{
    if (peer->config->default_originate != DEFAULT_IF_ROUTED)
        return peer->config->default_originate;
    return has_default_from_elsewhere(peer, bgp_peer_table(peer, family));
}
