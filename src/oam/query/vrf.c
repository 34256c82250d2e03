/*
 * A VRF and one address: where its packets go (`route`), whether a site of this PE has it (`site`) or had it
 * (`had`), and which PEs' routes to it have gone (`expected`).
 */
#include "answer.h"
#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/oam/validation/lookup.h"
#include "srv6d/proto/bgp/obstacle.h"
#include "srv6d/proto/bgp/offer.h"
#include "srv6d/proto/bgp/speaker.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/rib/inspect.h"
#include "srv6d/rib/policy.h"

enum {
    PATHS_TOLD_MAX = 4,
    LOST_TOLD_MAX = 2
};

/* A way from this VRF to a site of its own, which need not work. One of the two paths is set. */
struct claim {
    struct ip_prefix prefix;
    const struct path *path;
    const struct bgp_path *announced; /* by the customer */
};

static const struct bgp_table *bgp_table_of(const struct answering *answering, const struct vrf *vrf,
                                            unsigned family)
{
    const struct bgp_vrf *found = answering->bgp ? bgp_vrf_named(answering->bgp, vrf->config->name) : NULL;
    return found ? &found->tables[family_index(family)] : NULL;
}

static uint32_t entry_number(const struct bgp_table *table, const struct ip_prefix *prefix)
{
    return table ? bgp_table_find(table, bgp_key_make(table->family, prefix, NULL).bytes) : 0;
}

/* One that is taken, before one that is refused. */
static const struct bgp_path *customers_path(const struct bgp_table *table, const struct ip_prefix *prefix)
{
    uint32_t number = entry_number(table, prefix);
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    const struct bgp_path *found = NULL;
    for (size_t i = 0; entry && i < entry->count; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i];
        const struct bgp_peer *peer = path->group->source->vpn ? NULL : path->group->source->peer;
        /* A site with two PEs hands the VPN's own routes back. */
        if (peer &&
            !as_path_contains(bgp_attributes_part(bgp_path_received(path), PART_AS_PATH),
                              peer->speaker->config->as) &&
            (!found || bgp_path_refusal(found)))
            found = path;
    }
    return found;
}

/* One that delivers, before one that does not. Of those, one whose port has come from another VRF. */
static const struct path *own_path(const struct router *router, const struct vrf *vrf,
                                   const struct ip_prefix *prefix)
{
    const struct route_slot *slot =
        prefix_table_exact(&vrf->tables[family_index(prefix->addr.family)], prefix);
    const struct path *found = NULL;
    rib_entry_list entries = {0};
    if (slot)
        rib_entries(slot, &entries);
    VECTOR_EACH(entry, &entries) {
        const struct path *path = entry->path;
        if (path->port && !path->tunnel && path->origin != ORIGIN_BGP &&
            route_kind_leads_on(path->target.kind) &&
            (!found || !path_delivers(router, found) ||
             (path->port->was_moved && path_delivers(router, path))))
            found = path;
    }
    VECTOR_FREE(&entries);
    return found;
}

static bool find_claim(const struct answering *answering, const struct vrf *vrf,
                       const struct ip_addr *address, struct claim *claim)
{
    const struct bgp_table *table = bgp_table_of(answering, vrf, address->family);
    for (unsigned length = family_bits(address->family) + 1; address->family && length--;) {
        claim->prefix = prefix_of(address, length);
        claim->path = own_path(answering->router, vrf, &claim->prefix);
        claim->announced = claim->path ? NULL : customers_path(table, &claim->prefix);
        if (claim->path || claim->announced)
            return true;
    }
    return false;
}

unsigned vrf_fit(const struct answering *answering, const struct vrf *vrf)
{
    struct ip_addr address = field_get_address(answering->question, "to");
    struct claim claim;
    return find_claim(answering, vrf, &address, &claim) ? 1U + claim.prefix.length : 0;
}

static const struct port *port_of_claim(const struct router *router, const struct claim *claim)
{
    const struct port_config *link =
        claim->path ? NULL : bgp_peer_link(claim->announced->group->source->peer);
    return claim->path ? claim->path->port : link ? &router->ports[link->index] : NULL;
}

static void describe_neighbor(const struct answering *answering, json_t *site, const struct port *port,
                              const struct ip_addr *next)
{
    const struct neighbor *neighbor = port->neighbors ? neighbor_find(port->neighbors, next) : NULL;
    union neighbor_view view = neighbor ? neighbor_view(neighbor) : (union neighbor_view){0};
    if (port->evi) {
        const struct mac_entry *host = evi_host(port->evi, 0, next, answering->now);
        const struct port *member = host ? evi_local_port(port->evi, &host->location, 0) : NULL;
        field_number(site, "evi", port->evi->config->number);
        field_flag(site, "is_here", member && port_is_up(member));
        if (member && port_is_up(member))
            describe_bridged_port(answering, site, member);
    } else if (!port->framed) {
        field_flag(site, "is_unframed", true);
    } else if (view.state >= NEIGHBOR_STALE) {
        field_text(site, "mac", mac_text(&view.mac).text);
        field_flag(site, "is_pinned", view.state == NEIGHBOR_STATIC);
    } else if (view.state == NEIGHBOR_FAILED || view.state == NEIGHBOR_RETRYING) {
        field_flag(site, "is_silent", true);
    }
}

/* A customer's router that is sent no route to the other host cannot answer it. */
static void describe_what_it_is_sent(const struct answering *answering, const struct vrf *vrf,
                                     const struct bgp_peer *peer, json_t *site)
{
    struct ip_addr other = field_get_address(answering->question, "for");
    const struct bgp_table *table = other.family ? bgp_table_of(answering, vrf, other.family) : NULL;
    struct problem first = {0}, words;
    for (unsigned length = family_bits(other.family) + 1; table && length--;) {
        struct ip_prefix prefix = prefix_of(&other, length);
        uint32_t number = entry_number(table, &prefix);
        if (number && !bgp_export_obstacle(peer, table, number, &words))
            return;
        if (number && !first.text[0])
            first = words;
    }
    if (first.text[0] && !bgp_default_is_wanted(peer, table->family))
        field_text(site, "unsent", first.text);
}

static void describe_trouble(const struct answering *answering, const struct claim *claim, json_t *site)
{
    struct problem words;
    if (claim->path && !path_delivers(answering->router, claim->path) && !field_has(site, "trouble")) {
        field_text(site, "trouble", "next-hop");
        problem_set(&words, "its next hop %s is down", ip_text(&claim->path->next_hop).text);
        field_text(site, "why", words.text);
    }
    if (!claim->announced)
        return;
    struct bgp_key key = bgp_key_make(claim->announced->group->family, &claim->prefix, NULL);
    enum bgp_obstacle obstacle = bgp_import_obstacle(answering->bgp, claim->announced, key.bytes, &words);
    const char *unusable = bgp_path_why_unusable(claim->announced);
    if (unusable) {
        field_text(site, "trouble", obstacle == OBSTACLE_FILTER ? "filter" : "refused");
        field_text(site, "why", obstacle ? words.text : unusable);
    }
}

/* What another PE needs to ping the customer's router from here. Its next hop may be of the other family. */
static void describe_link(const struct answering *answering, const struct vrf *vrf, const struct port *port,
                          const struct ip_addr *via, json_t *site)
{
    const struct ip_addr *own = via->family ? port_config_address(port->config, via->family) : NULL;
    if (!own)
        return;
    struct ip6_addr sid = sid_home(answering->router, vrf_service_sid(answering->router, vrf, via->family));
    field_address(site, "link_address", own);
    field_sid(site, "link_sid", &sid);
    field_number(site, "link_mtu", SHARED_GET(port->mtu));
}

/* The other PEs that have the prefix from the same customer's AS. */
static void describe_routers_pes(const struct bgp_table *table, const struct claim *claim, json_t *site)
{
    struct bgp_entry *entry = bgp_table_at(table, entry_number(table, &claim->prefix));
    for (size_t i = 0, told = 0; i < entry->count && told < PATHS_TOLD_MAX; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i];
        const struct bgp_source *source = path->group->source;
        if (!source->vpn || source->kind != SOURCE_PEER || source->dead ||
            bgp_path_neighbor_as(path) != bgp_path_neighbor_as(claim->announced))
            continue;
        field_append(site, "routers_pes",
                     string_json(ip_text(&bgp_values_of(path->attributes)->next_hop).text));
        told++;
    }
}

static void describe_site(const struct answering *answering, const struct vrf *vrf,
                          const struct ip_addr *address)
{
    struct claim claim;
    struct problem words;
    if (!find_claim(answering, vrf, address, &claim))
        return;
    json_t *site = json_object();
    const struct port *port = port_of_claim(answering->router, &claim);
    const struct ip_addr *via =
        claim.path ? &claim.path->next_hop : &bgp_values_of(claim.announced->attributes)->next_hop;
    field_text(site, "prefix", prefix_text(&claim.prefix).text);
    field_address(site, "via", via);
    if (port) {
        const struct ip_addr *own = port_config_address(port->config, address->family);
        if (own)
            field_address(site, "gateway", own);
        describe_link(answering, vrf, port, via, site);
        describe_port_trouble(site, port);
        describe_filters(answering, site, port);
        describe_neighbor(answering, site, port, via->family ? via : address);
    }
    if (claim.announced) {
        field_number(site, "as", bgp_path_neighbor_as(claim.announced));
        field_text(site, "peer", claim.announced->group->source->name);
        describe_what_it_is_sent(answering, vrf, claim.announced->group->source->peer, site);
        describe_routers_pes(bgp_table_of(answering, vrf, address->family), &claim, site);
    }
    describe_trouble(answering, &claim, site);
    enum bgp_obstacle obstacle = bgp_vpn_obstacle(answering->bgp, vrf, &claim.prefix, &words);
    if (!obstacle && !vrf_is_default(vrf)) {
        enum bgp_family family = bgp_vpn_family(address->family);
        describe_route_key(answering->answer, family,
                           bgp_key_make(family, &claim.prefix, &vrf->config->rd.value).bytes);
    } else if (obstacle && !field_has(site, "trouble")) {
        field_text(site, "withheld", words.text);
        field_flag(site, "is_backup", obstacle == OBSTACLE_ITS_OWN);
    }
    field_set(answering->answer, "site", site);
}

static void describe_tunnel(const struct router *router, const struct rib_entry *entry, json_t *route)
{
    json_t *path = json_object();
    struct ip_addr sid = ip_from6(tunnel_end_sid(entry->path->tunnel->end));
    const struct domain_router *owner = domain_router_at(&router->state->domain, &sid);
    field_address(path, "sid", &sid);
    field_address(path, "pe", entry->next_hop.family || !owner ? &entry->next_hop : &owner->ip6);
    field_append(route, "paths", path);
}

static bool find_dropping_policy(void *answer, const struct ip_prefix *prefix __attribute__((unused)),
                                 const void *slot)
{
    rib_entry_list entries = {0};
    rib_entries(slot, &entries);
    VECTOR_EACH(entry, &entries)
        if (entry->unusable == policy_has_no_path)
            describe_tunnels_policy(answer, entry->path->tunnel);
    VECTOR_FREE(&entries);
    return !field_has(answer, "policy");
}

static void describe_route(const struct answering *answering, struct forwarder *forwarder,
                           const struct vrf *vrf, const struct ip_addr *address)
{
    struct ip_prefix prefix;
    const struct route *found = vrf_match(vrf, address, &prefix);
    for (unsigned leaks = 0; found && found->paths[0]->details->vrf && leaks < PASSES_MAX; leaks++)
        found = vrf_match(vrf = found->paths[0]->details->vrf, address, &prefix);
    if (!found) {
        prefix_table_walk_covers(&vrf->tables[family_index(address->family)], address, find_dropping_policy,
                                 answering->answer);
        return;
    }
    const struct path *best = found->paths[0];
    for (size_t i = found->count; i--;)
        best = path_is_usable(forwarder, found->paths[i]) ? found->paths[i] : best;
    describe_tunnels_policy(answering->answer, best->tunnel);
    for (size_t i = 0; i < found->count; i++)
        if (path_order(found->paths[i]) == path_order(best) && !tunnel_drops(found->paths[i]->tunnel))
            describe_tunnels_policy(answering->answer, found->paths[i]->tunnel);
    json_t *route = json_object();
    rib_entry_list entries = {0};
    field_text(route, "prefix", prefix_text(&prefix).text);
    field_text(route, "kind",
               tunnel_drops(best->tunnel)         ? "drop"
               : best->tunnel                     ? "tunnel"
               : best->target.kind == ROUTE_LOCAL ? "own"
               : best->port                       ? "site"
                                                  : "drop");
    field_text(route, "vrf", best->port && best->port->vrf ? best->port->vrf->config->name : NULL);
    field_flag(route, "is_written", path_is_written(best));
    rib_entries(prefix_table_exact(&vrf->tables[family_index(address->family)], &prefix), &entries);
    VECTOR_EACH(entry, &entries)
        if (entry->path->tunnel && !entry->unusable && path_order(entry->path) == path_order(best) &&
            json_array_size(json_object_get(route, "paths")) < PATHS_TOLD_MAX)
            describe_tunnel(answering->router, entry, route);
    VECTOR_FREE(&entries);
    field_set(answering->answer, "route", route);
}

/* Those of the longest prefix, the latest of each PE. */
static void describe_lost(const struct answering *answering, const struct vrf *vrf,
                          const struct ip_addr *address, bool from_site)
{
    const struct lost_routes *lost = &answering->bgp->lost_routes;
    const struct lost_route *found[LOST_TOLD_MAX];
    uint64_t name = hash_text(0, vrf->config->name);
    size_t count = 0;
    for (size_t age = 0; age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        if (route->vrf != name || route->is_from_site != from_site ||
            !prefix_contains(&route->prefix, address) ||
            (count && route->prefix.length < found[0]->prefix.length))
            continue;
        if (!count || route->prefix.length > found[0]->prefix.length)
            count = 0;
        if (!count || (count < LOST_TOLD_MAX && !from_site && !SAME(&route->next_hop, &found[0]->next_hop)))
            found[count++] = route;
    }
    for (size_t i = 0; i < count; i++)
        describe_lost_route(answering, from_site ? "had" : "expected", found[i]);
}

/* A route that is there and cannot be used is as good a lead as one that has gone. */
static void describe_unused(const struct answering *answering, const struct vrf *vrf,
                            const struct ip_addr *address)
{
    const struct bgp_table *table = bgp_table_of(answering, vrf, address->family);
    for (unsigned length = family_bits(address->family) + 1;
         length-- && !field_has(answering->answer, "unusable");) {
        struct ip_prefix prefix = prefix_of(address, length);
        uint32_t number = entry_number(table, &prefix);
        struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
        const struct bgp_path *path = entry && entry->count ? bgp_entry_paths(entry)[0] : NULL;
        if (!path || !path->group->source->vpn || path->group->source->dead || entry->has_best)
            continue;
        json_t *item = json_object();
        field_text(item, "prefix", prefix_text(&prefix).text);
        field_address(item, "pe", &bgp_values_of(path->attributes)->next_hop);
        struct ip6_addr sid = bgp_path_sid(path);
        field_sid(item, "sid", &sid);
        struct problem words;
        if (bgp_vrf_obstacle(answering->bgp, table, entry, path, &words))
            field_text(item, "why", words.text);
        field_append(answering->answer, "unusable", item);
    }
}

static void describe_peers_down(const struct answering *answering, const struct vrf *vrf, unsigned family)
{
    VECTOR_EACH(each, &answering->bgp->peers) {
        const struct bgp_peer *peer = *each;
        char why[2 * BGP_TEXT_SIZE + 32];
        struct problem words;
        bool carries = peer->session && peer->session->families & 1U << bgp_unicast_family(family);
        if (peer->config->vrf != vrf->config || carries || peer->inbound_peers ||
            json_array_size(json_object_get(answering->answer, "down")) >= LIST_ITEMS_MAX / 2 ||
            (peer->session && !field_has(answering->answer, "had")))
            continue;
        const struct port_config *link = bgp_peer_link(peer);
        if (!peer->session && peer->config->enabled && link &&
            port_is_up(&answering->router->ports[link->index]))
            field_flag(answering->answer, "has_idle_link", true);
        bgp_peer_explain(peer, why, sizeof(why));
        if (peer->session)
            problem_set(&words, "its session with %s does not carry IPv%u", peer->config->name, family);
        else
            problem_set(&words, "its session with %s is down (%.120s)", peer->config->name, why);
        field_append(answering->answer, "down", string_json(words.text));
    }
}

void describe_vrf(const struct answering *answering, const struct service *service)
{
    const struct vrf *vrf = service->vrf;
    struct lookup_query query = {.to = field_get_address(answering->question, "to"), .flags = LOOKUP_RECHECK};
    if (!query.to.family)
        return;
    struct ip6_addr sid =
        sid_home(answering->router, vrf_service_sid(answering->router, vrf, query.to.family));
    struct forwarder *forwarder = node_begin_sending(answering->answerer->node);
    field_sid(answering->answer, "sid", &sid);
    if (field_get_flag(answering->question, "check"))
        lookup_in_vrf(forwarder, vrf, &query);
    describe_route(answering, forwarder, vrf, &query.to);
    node_finish_sending(answering->answerer->node);
    describe_site(answering, vrf, &query.to);
    if (answering->bgp) {
        describe_lost(answering, vrf, &query.to, true);
        if (field_has(answering->question, "own")) {
            describe_lost(answering, vrf, &query.to, false);
            describe_unused(answering, vrf, &query.to);
        }
    }
    if (vrf_is_default(vrf) || field_get_prefix(json_object_get(answering->answer, "site"), "prefix").length)
        return;
    VECTOR_EACH(port, &vrf->config->ports)
        describe_port_if_down(answering, &answering->router->ports[(*port)->index]);
    if (answering->bgp)
        describe_peers_down(answering, vrf, query.to.family);
}
