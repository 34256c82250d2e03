/* Answers a lookup from the tables that forward packets. */
#include "srv6d/oam/validation/lookup.h"

#include <stdio.h>

#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/dataplane/forward/path_choice.h"

enum {
    LEAKS_FOLLOWED = 4,
    VRFS_SEARCHED_MAX = 1024 /* a worker answers, between two batches */
};

#define COPY_NAME(field, name) snprintf((field), sizeof(field), "%.*s", (int)sizeof(field) - 1, (name))

static bool is_nearer(const struct ip6_addr *sid, const struct ip6_addr *than, const struct ip6_addr *home)
{
    return (ip6_to_bits(sid) ^ ip6_to_bits(home)) < (ip6_to_bits(than) ^ ip6_to_bits(home));
}

/* A policy with no SID after it ends at its own last segment. */
static const struct ip6_addr *end_of(const struct path *path)
{
    return tunnel_end_sid(SHARED_GET(path->tunnel)->end);
}

/* As path_choose(), but by nearness where that goes by flow. */
static const struct path *choose_path(struct forwarder *forwarder, const struct route *route,
                                      const struct ip6_addr *home)
{
    const struct path *best = route->paths[0];
    bool has_one = false;
    for (size_t i = 0; i < route->count && !(has_one && path_order(route->paths[i]) != path_order(best));
         i++) {
        const struct path *path = route->paths[i];
        if (!path_is_usable(forwarder, path))
            continue;
        if (!has_one ||
            (path_is_tunnel(path) && path_is_tunnel(best) && is_nearer(end_of(path), end_of(best), home)))
            best = path;
        has_one = true;
    }
    if (has_one)
        return best;
    for (size_t i = 0; i < route->count; i++)
        if (route->paths[i]->port && port_is_up(route->paths[i]->port))
            return route->paths[i];
    return route->paths[0];
}

/* aging_run() then probes it at once (RFC 4861 7.3.3), so that a host that has just died is known to have. */
static void recheck(struct forwarder *forwarder, struct neighbor_cache *cache, const struct ip_addr *address)
{
    pthread_mutex_lock(&cache->lock);
    struct neighbor *neighbor = neighbor_find(cache, address);
    if (neighbor && neighbor->view.state >= NEIGHBOR_STALE && neighbor->view.state <= NEIGHBOR_DELAY)
        neighbor_set(cache, neighbor, NEIGHBOR_DELAY, NULL, forwarder->now);
    pthread_mutex_unlock(&cache->lock);
    forwarder->needs_aging = true;
}

static void leave_by(struct forwarder *forwarder, const struct port *port, const struct ip_addr *next,
                     bool rechecks, struct lookup_route *found)
{
    const struct neighbor *neighbor = port->neighbors ? neighbor_find(port->neighbors, next) : NULL;
    enum neighbor_state state = neighbor ? neighbor_view(neighbor).state : NEIGHBOR_INCOMPLETE;
    COPY_NAME(found->port, port->config->name);
    found->next = *next;
    if (!port_is_up(port))
        found->result = LOOKUP_PORT_DOWN;
    if (state == NEIGHBOR_REACHABLE)
        found->neighbor = LOOKUP_NEIGHBOR_ANSWERS;
    if ((state == NEIGHBOR_FAILED || state == NEIGHBOR_RETRYING) &&
        !(port->evi && evi_host(port->evi, 0, next, forwarder->now)))
        found->neighbor = LOOKUP_NEIGHBOR_FAILED;
    if (neighbor && rechecks && !forwarder_is_dry_run(forwarder))
        recheck(forwarder, port->neighbors, next);
}

/* `*vrf` becomes the one that the answers enter: that of the port, which a leak may have led to. */
static struct lookup_route route_to(struct forwarder *forwarder, const struct vrf **vrf,
                                    const struct ip_addr *to, const struct ip6_addr *home, bool rechecks)
{
    static const uint8_t results[] = {
        [ROUTE_NEXT_HOP] = LOOKUP_NEXT_HOP,   [ROUTE_ENCAP] = LOOKUP_TUNNEL,
        [ROUTE_LEAK] = LOOKUP_REJECT,         [ROUTE_BLACKHOLE] = LOOKUP_BLACKHOLE,
        [ROUTE_UNREACHABLE] = LOOKUP_REJECT,  [ROUTE_PROHIBIT] = LOOKUP_REJECT,
        [ROUTE_CONNECTED] = LOOKUP_CONNECTED, [ROUTE_LOCAL] = LOOKUP_OWN,
        [ROUTE_BROADCAST] = LOOKUP_BLACKHOLE, [ROUTE_SID] = LOOKUP_OWN,
        [ROUTE_LOCATOR] = LOOKUP_REJECT};
    const struct path *path = NULL;
    struct ip_prefix prefix;
    for (unsigned leaks = 0; !path || (path->details->vrf && leaks <= LEAKS_FOLLOWED); leaks++) {
        const struct route *route =
            to->family ? vrf_match(path ? path->details->vrf : *vrf, to, &prefix) : NULL;
        if (!route)
            return (struct lookup_route){.result = LOOKUP_NO_ROUTE};
        path = choose_path(forwarder, route, home);
    }
    struct lookup_route found = {.result = results[path->target.kind], .prefix_length = prefix.length};
    found.flags = path->port && path->port->evi ? LOOKUP_BY_IRB : 0;
    if (tunnel_drops(SHARED_GET(path->tunnel))) {
        found.result = LOOKUP_REJECT;
    } else if (path_is_tunnel(path)) {
        found.next = ip_from6(end_of(path));
        found.flags = path->details->policy || SHARED_GET(path->tunnel)->is_steered ? LOOKUP_STEERED : 0;
    } else if (path->port && found.result != LOOKUP_OWN) {
        leave_by(forwarder, path->port, path->next_hop.family ? &path->next_hop : to, rechecks, &found);
        *vrf = path->port->vrf;
    }
    return found;
}

struct lookup_route lookup_in_vrf(struct forwarder *forwarder, const struct vrf *vrf,
                                  const struct lookup_query *query)
{
    return route_to(forwarder, &vrf, &query->to, &query->home, query->flags & LOOKUP_RECHECK);
}

static bool leads_home(const struct lookup_route *route, const struct lookup_query *query)
{
    return route->result == LOOKUP_TUNNEL && SAME(&route->next.v6, &query->home);
}

static void look_in_vrf(struct forwarder *forwarder, const struct sid *sid, const struct lookup_query *query,
                        struct lookup_answer *answer)
{
    const struct router *router = forwarder->router;
    const struct vrf *vrf = sid->vrf;
    bool rechecks = query->flags & LOOKUP_RECHECK;
    if (sid->port) {
        answer->there.result = LOOKUP_NEXT_HOP;
        leave_by(forwarder, sid->port, &sid->config->nexthop, rechecks, &answer->there);
    } else {
        answer->there = route_to(forwarder, &vrf, &query->to, &query->home, rechecks);
    }
    answer->back = route_to(forwarder, &vrf, &query->from, &query->home, false);
    if (leads_home(&answer->back, query))
        return;
    for (size_t i = 0; !answer->other_vrf[0] && i < router->config->vrfs.count && i < VRFS_SEARCHED_MAX;
         i++) {
        const struct vrf *other = &router->vrfs[i];
        struct lookup_route back = route_to(forwarder, &other, &query->from, &query->home, false);
        if (leads_home(&back, query))
            COPY_NAME(answer->other_vrf, router->vrfs[i].config->name);
    }
}

static void offer_tunnel(struct lookup_route *found, const struct ip6_addr *sid, const struct ip6_addr *home)
{
    if (found->result == LOOKUP_TUNNEL && !is_nearer(sid, &found->next.v6, home))
        return;
    found->result = LOOKUP_TUNNEL;
    found->next = ip_from6(sid);
}

/* As the bridge treats a frame for that MAC. At an End.DT2M only a segment's forwarder delivers it. */
static struct lookup_route bridge_to(const struct forwarder *forwarder, const struct sid *sid,
                                     struct mac_key key, const struct ip6_addr *home)
{
    const struct evi *evi = sid->evi;
    const struct mac_entry *entry = mac_find(evi->table, key);
    struct lookup_route found = {.result = LOOKUP_UNKNOWN_MAC};
    if (evi->irb && SAME(&key.mac, &evi->irb->mac))
        return (struct lookup_route){.result = LOOKUP_OWN};
    if (!entry || !evi_mac_is_live(evi, entry, forwarder->now))
        return found;
    const struct port *port = evi_local_port(evi, &entry->location, key.tag);
    if (port) {
        bool is_elected =
            port->segment && (sid->behavior == BEHAVIOR_END_DT2M || port->segment->config->single_active);
        const struct peer_config *other = is_elected ? designated_forwarder(forwarder->router, port) : NULL;
        COPY_NAME(found.port, port->config->name);
        found.result = !port_is_up(port) ? LOOKUP_PORT_DOWN : other ? LOOKUP_STANDBY : LOOKUP_CONNECTED;
        found.next = other ? other->address : (struct ip_addr){0};
    } else if (entry->location.place == MAC_AT_SID) {
        offer_tunnel(&found, &entry->location.sid, home);
    } else {
        VECTOR_EACH(alias, &evi->config->aliases)
            if (SAME(&alias->esi, &entry->location.esi))
                offer_tunnel(&found, &alias->sid, home);
        const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
        REMOTES_EACH(attachment, remotes, &entry->location.esi)
        if (!IS_ZERO(&attachment->sid))
            offer_tunnel(&found, &attachment->sid, home);
        if (!IS_ZERO(&entry->location.sid))
            offer_tunnel(&found, &entry->location.sid, home);
    }
    return found;
}

static void look_in_evi(const struct forwarder *forwarder, const struct sid *sid,
                        const struct lookup_query *query, struct lookup_answer *answer)
{
    const struct evi *evi = sid->evi;
    uint16_t tag = evi_key_tag(evi, get32(&query->tag));
    const struct port *down = NULL;
    bool has_live_port = false;
    VECTOR_EACH(port, &evi->ports) {
        has_live_port |= port_is_up(*port);
        down = *port;
    }
    answer->there = bridge_to(forwarder, sid, (struct mac_key){query->to_mac, tag}, &query->home);
    if (answer->there.result == LOOKUP_UNKNOWN_MAC && down && !has_live_port) {
        answer->there.result = LOOKUP_PORT_DOWN;
        COPY_NAME(answer->there.port, down->config->name);
    }
    answer->back = bridge_to(forwarder, sid, (struct mac_key){query->from_mac, tag}, &query->home);
    if (answer->back.result != LOOKUP_UNKNOWN_MAC)
        return;
    answer->back = (struct lookup_route){.result = LOOKUP_NO_ROUTE, .flags = LOOKUP_FLOODED};
    VECTOR_EACH(flood, &evi->config->floods)
        if (evi_route_has_tag(evi, &flood->route, tag))
            offer_tunnel(&answer->back, &flood->sid, &query->home);
    const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
    for (size_t i = 0; remotes && i < remotes->floods.count; i++)
        if (remotes->floods.items[i].tag == tag)
            offer_tunnel(&answer->back, &remotes->floods.items[i].sid, &query->home);
}

/* The node's own CSID matches whatever follows it, so a function is looked up after the shift. */
const struct sid *lookup_sid(const struct router *router, const struct ip6_addr *address)
{
    const struct sid *sid = sid_lookup(router, address);
    if (!sid || !(sid->flavors & FLAVOR_NEXT_CSID) || sid->port)
        return sid;
    struct ip6_addr rest =
        csid_shift(address, sid->format.block_length, sid->length - sid->format.block_length);
    return starts_with_local_csid(&rest, sid->format) ? sid_lookup(router, &rest) : sid;
}

static void describe_sid(const struct sid *sid, const struct lookup_query *query,
                         struct lookup_answer *answer)
{
    uint8_t protocol = query->to.family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6;
    bool fits = query->flags & LOOKUP_BRIDGED
                    ? sid->evi != NULL
                    : behavior_carries(sid->behavior, protocol) || sid->flavors & FLAVOR_USD;
    const struct optional_rd *rd = sid->evi ? &sid->evi->config->rd : &sid->vrf->config->rd;
    answer->sid = fits ? LOOKUP_SID_FITS : LOOKUP_SID_UNFIT;
    answer->has_rd = rd->given;
    answer->rd = rd->value;
    put16(&answer->code_point, behavior_code_point(sid->behavior, sid->flavors));
    if (sid->evi)
        snprintf(answer->service, sizeof(answer->service), "%u", sid->evi->config->number);
    else
        COPY_NAME(answer->service, sid->vrf->config->name);
}

void lookup_at_sid(struct forwarder *forwarder, const struct lookup_query *query,
                   struct lookup_answer *answer)
{
    const struct router *router = forwarder->router;
    const struct sid *sid = lookup_sid(router, &query->sid);
    *answer = (struct lookup_answer){.node = router->address};
    if (router->config->icmp.node_id != NODE_ID_NEVER && router->config->node.name)
        COPY_NAME(answer->node_name, router->config->node.name);
    answer->home =
        lookup_in_vrf(forwarder, router->vrfs, &(struct lookup_query){.to = ip_from6(&query->home)});
    if (sid)
        describe_sid(sid, query, answer);
    else if (config_locator(router->config, &query->sid))
        answer->sid = LOOKUP_SID_MISSING;
    if (query->flags & LOOKUP_IN_CORE)
        answer->there = lookup_in_vrf(forwarder, router->vrfs, &(struct lookup_query){.to = query->to});
    else if (sid && answer->sid == LOOKUP_SID_FITS && sid->evi)
        look_in_evi(forwarder, sid, query, answer);
    else if (sid && answer->sid == LOOKUP_SID_FITS)
        look_in_vrf(forwarder, sid, query, answer);
}
