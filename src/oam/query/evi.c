/*
 * An EVI and one host: where its frames go (`route`), whether it is on a port of this PE (`site`), and which
 * PEs' routes have gone (`expected`). With `check`, the PE also asks the host itself.
 */
#include "answer.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/oam/probe/customer_probe.h"
#include "srv6d/proto/evpn/evpn.h"

enum {
    PORTS_ASKED_MAX = 64,
    BINDINGS_READ_MAX = 1 << 16,
    LOST_TOLD_MAX = 3
};

struct host {
    struct ip_addr address;
    struct mac_addr mac;
    uint16_t tag;
    const struct mac_entry *entry; /* or NULL */
    struct port *port;             /* or NULL */
};

static const struct mac_entry *entry_in(const struct answering *answering, const struct evi *evi,
                                        const struct host *host, uint16_t tag)
{
    const struct mac_entry *entry =
        !IS_ZERO(&host->mac)   ? mac_find(evi->table, (struct mac_key){host->mac, tag})
        : host->address.family ? evi_host(evi, tag, &host->address, answering->now)
                               : NULL;
    return entry && evi_mac_is_live(evi, entry, answering->now) ? entry : NULL;
}

/* In a VLAN-aware EVI: in the VLAN that was asked about, else in the first that has it. */
static struct host find_host(const struct answering *answering, const struct evi *evi)
{
    struct host host = {
        field_get_address(answering->question, "to"), field_get_mac(answering->question, "mac"),
        evi->config->vlan_aware ? (uint16_t)field_get_number(answering->question, "vlan") : 0, NULL, NULL};
    host.entry = entry_in(answering, evi, &host, host.tag);
    for (size_t i = 0; evi->config->vlan_aware && !host.entry && i < evi->ports.count; i++)
        host.entry = entry_in(answering, evi, &host, evi_port_tag(evi, evi->ports.items[i]));
    if (host.entry) {
        host.mac = host.entry->key.mac;
        host.tag = host.entry->key.tag;
        host.port = evi_local_port(evi, &host.entry->location, host.tag);
    }
    return host;
}

unsigned evi_fit(const struct answering *answering, const struct evi *evi)
{
    return find_host(answering, evi).port != NULL;
}

/* Bindings are found by address, so this reads them all, up to a limit. A global address beats a link-local
 * one. */
static void describe_addresses(const struct evi *evi, const struct host *host, json_t *item)
{
    struct ip_addr found[2] = {0};
    const struct binding *binding = NULL;
    for (size_t i = 0; i < BINDINGS_READ_MAX && (binding = binding_next(evi->table, binding)); i++) {
        struct ip_addr *known = &found[family_index(binding->address.family)];
        if (SAME(&binding->key.mac, &host->mac) && binding->key.tag == host->tag &&
            (!known->family || ip_is_link_local(known)))
            *known = binding->address;
    }
    field_address(item, "ip4", &found[0]);
    field_address(item, "ip6", &found[1]);
}

static void describe_path(const struct router *router, json_t *route, const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    const struct domain_router *owner = domain_router_at(&router->state->domain, &address);
    EACH_IN(known, route, "paths")
    if (known_at + 1 == LIST_ITEMS_MAX / 2 || field_is(known, "sid", ip6_text(sid).text))
        return;
    json_t *path = json_object();
    field_sid(path, "sid", sid);
    if (owner)
        field_address(path, "pe", &owner->ip6);
    field_append(route, "paths", path);
}

static void describe_route(const struct answering *answering, const struct evi *evi, const struct host *host)
{
    enum {
        FLOWS_TRIED = 32
    };
    const struct mac_location *location = &host->entry->location;
    json_t *route = json_object();
    field_text(route, "mac", mac_text(&host->mac).text);
    field_text(route, "kind", host->port ? "site" : "tunnel");
    field_flag(route, "is_written", host->entry->is_static);
    field_flag(route, "is_duplicate", host->entry->is_duplicate || SHARED_GET(host->entry->is_contested));
    if (!host->address.family)
        describe_addresses(evi, host, route);
    if (location->place == MAC_AT_SID)
        describe_path(answering->router, route, &location->sid);
    for (size_t i = 0; location->place == MAC_AT_ESI && i < evi->config->aliases.count; i++)
        if (SAME(&evi->config->aliases.items[i].esi, &location->esi) && SHARED_GET(evi->aliases[i].up))
            describe_path(answering->router, route, &evi->config->aliases.items[i].sid);
    for (uint64_t flow = 1; location->place == MAC_AT_ESI && flow <= FLOWS_TRIED; flow++) {
        const struct ip6_addr *sid =
            remotes_choose(SHARED_GET(evi->remotes), &location->esi, host->tag, host->entry, flow);
        if (sid)
            describe_path(answering->router, route, sid);
    }
    EACH_IN(path, route, "paths")
    {
        struct ip_addr sid = field_get_address(path, "sid");
        describe_policy(answering->answer, bridged_path(answering->router->state, &sid.v6), false);
    }
    field_set(answering->answer, "route", route);
}

/* Where the host is not known: the port that it would be on, if there is just one. */
static void describe_site(const struct answering *answering, const struct evi *evi, const struct host *host)
{
    const struct port *port = host->port ? host->port : evi->ports.count == 1 ? evi->ports.items[0] : NULL;
    VECTOR_EACH(each, &evi->ports)
        if (!port && ethernet_segment_blocks(answering->router, *each))
            field_flag(answering->answer, "has_standby_port", true);
    if (!port)
        return;
    json_t *site = json_object();
    describe_bridged_port(answering, site, port);
    if (host->port && host->entry && !host->entry->is_static && SHARED_GET(host->entry->seen))
        field_age(site, "heard", answering->now, SHARED_GET(host->entry->seen));
    field_set(answering->answer, host->port ? "site" : "only_port", site);
}

void describe_flood_sid(const struct router *router, const struct evi *evi, json_t *object)
{
    VECTOR_EACH(sid, &router->sids)
        if ((*sid)->evi == evi && (*sid)->behavior == BEHAVIOR_END_DT2M)
            field_sid(object, "flood_sid", (*sid)->routable);
}

static void describe_flooding(const struct answering *answering, const struct evi *evi, uint16_t tag)
{
    struct ip_addr asked = field_get_address(answering->question, "flood_sid");
    const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
    bool floods = false;
    describe_flood_sid(answering->router, evi, answering->answer);
    VECTOR_EACH(flood, &evi->config->floods)
        floods |= SAME(&flood->sid, &asked.v6);
    for (size_t i = 0; remotes && i < remotes->floods.count; i++)
        floods |= SAME(&remotes->floods.items[i].sid, &asked.v6) && remotes->floods.items[i].tag == tag;
    field_flag(answering->answer, "is_alone",
               !evi->config->floods.count && !(remotes && remotes->floods.count));
    /* With other PEs to flood to, the policy that is down may lead to one that does not matter. */
    if (field_get_flag(answering->answer, "is_alone"))
        describe_policy(answering->answer, evpn_dropping_policy(answering->router->state->evpn, evi, NULL),
                        true);
    if (asked.family)
        field_flag(answering->answer, "floods", floods);
    struct evpn_key key;
    if (evpn_announced_key(answering->router->state->evpn, evi->config, NULL, evi_ethernet_tag(evi, tag),
                           &key))
        describe_route_key(answering->answer, BGP_EVPN, (const uint8_t *)&key);
}

static bool is_told(const json_t *answer, const char *key, const struct lost_route *route)
{
    EACH_IN(known, answer, key)
    if (known_at + 1 == LOST_TOLD_MAX || route->is_from_site ||
        field_is(known, "pe", ip_text(&route->next_hop).text))
        return true;
    return false;
}

/* This node may also know what its EVI imported before its targets changed. */
static void describe_lost(const struct answering *answering, const struct service *service, struct host *host)
{
    const struct lost_routes *lost = &answering->bgp->lost_routes;
    bool is_own = field_has(answering->question, "own");
    for (size_t age = 0; age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        bool is_hosts =
            route->evpn_type == EVPN_MAC &&
            (IS_ZERO(&host->mac) ? host->address.family && SAME(&route->prefix.addr, &host->address)
                                 : SAME(&route->mac, &host->mac));
        bool is_ours = route->is_from_site ? SAME(&route->rd, &service->rd->value)
                                           : service_imports(service, route->target);
        const char *key = route->is_from_site ? "had" : is_hosts ? "expected" : "left";
        if (!is_ours || !(is_hosts || (route->evpn_type == EVPN_MULTICAST && !route->is_from_site)) ||
            (!route->is_from_site && !is_own) || is_told(answering->answer, key, route))
            continue;
        describe_lost_route(answering, key, route);
        if (is_hosts && !host->entry)
            field_text(answering->answer, "last_mac", mac_text(&route->mac).text);
    }
}

static void solicit(const struct answering *answering, const struct evi *evi, const struct host *host)
{
    struct forwarder *forwarder = node_begin_sending(answering->answerer->node);
    struct ip_addr address = host->address;
    for (size_t i = 0; i < evi->ports.count && i < PORTS_ASKED_MAX; i++)
        if (!host->port || host->port == evi->ports.items[i])
            customer_probe_solicit(forwarder, evi->ports.items[i], &address, &host->mac, false);
    /* Far PEs that answer no query still pass this on. */
    if (!answering->asker && !host->port && evi->ports.count && (address.family || !IS_ZERO(&host->mac)))
        customer_probe_solicit(forwarder, evi->ports.items[0], &address, &host->mac, true);
    node_finish_sending(answering->answerer->node);
}

void describe_evi(const struct answering *answering, const struct service *service)
{
    const struct evi *evi = service->evi;
    struct host host = find_host(answering, evi);
    struct ip6_addr sid = sid_home(answering->router, evi->source);
    json_t *answer = answering->answer;
    field_sid(answer, "sid", &sid);
    field_flag(answer, "vlan_aware", evi->config->vlan_aware);
    field_flag(answer, "keep_tag", evi->config->keep_tag);
    field_number(answer, "tag", evi->config->ethernet_tag);
    field_number(answer, "ports", evi->ports.count);
    if (evi->config->vlan_aware && !host.tag && evi->ports.count)
        host.tag = evi_port_tag(evi, evi->ports.items[0]);
    if (host.entry)
        describe_route(answering, evi, &host);
    describe_site(answering, evi, &host);
    describe_flooding(answering, evi, host.tag);
    for (size_t i = 0; !host.port && i < evi->ports.count; i++)
        describe_port_if_down(answering, evi->ports.items[i]);
    if (answering->bgp)
        describe_lost(answering, service, &host);
    if (field_get_flag(answering->question, "check") &&
        (host.address.family || !IS_ZERO(&host.mac) || !answering->asker))
        solicit(answering, evi, &host);
}
