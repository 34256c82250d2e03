/* One end of a VPWS: its port and the host there (`site`), its far ends (`route`), and the host behind those.
 */
#include "answer.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/oam/probe/customer_probe.h"
#include "srv6d/proto/evpn/evpn.h"

/* So long a host that has used ARP or ND is preferred to any address that a packet comes from. */
#define ON_LINK_TIME (600 * SECOND)

/* Where that port's are, or would be. */
static size_t place_of(const struct answerer *answerer, uint32_t port_id)
{
    size_t low = 0, high = answerer->wires.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (answerer->wires.items[middle].port_id < port_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct wire_hosts *hosts_of(const struct answerer *answerer, uint32_t port_id)
{
    size_t place = place_of(answerer, port_id);
    return place < answerer->wires.count && answerer->wires.items[place].port_id == port_id
               ? &answerer->wires.items[place]
               : NULL;
}

void wire_hosts_note(struct answerer *answerer, const struct report *report)
{
    struct wire_hosts *hosts = hosts_of(answerer, report->port_id);
    const struct ip_addr *address = &report->wire_host.address;
    if (!hosts) {
        size_t place = place_of(answerer, report->port_id);
        hosts = VECTOR_INSERT(&answerer->wires, place);
        hosts->port_id = report->port_id;
    }
    struct wire_host *host = &hosts->ends[report->wire_host.is_far];
    bool is_same = SAME(&host->mac, &report->wire_host.mac);
    bool yields =
        !report->wire_host.is_on_link && host->is_on_link && report->time < host->heard + ON_LINK_TIME;
    if (!is_same && (yields || !ip_is_unicast(address) || mac_is_group(&report->wire_host.mac)))
        return;
    if (!is_same)
        *host = (struct wire_host){.mac = report->wire_host.mac};
    struct ip_addr *known = &host->addresses[family_index(address->family)];
    if (ip_is_unicast(address) && !yields && !(known->family && ip_is_link_local(address)))
        *known = *address;
    host->is_on_link |= report->wire_host.is_on_link;
    host->heard = report->time;
}

void wire_hosts_prune(struct answerer *answerer)
{
    for (size_t i = answerer->wires.count; i--;) {
        const struct port *port = router_port_by_id(answerer->node->router, answerer->wires.items[i].port_id);
        if (!port || !port->vpws)
            VECTOR_REMOVE(&answerer->wires, i);
    }
}

unsigned vpws_fit(const struct answering *answering, const struct vpws *vpws)
{
    return (vpws->config->ethernet_tag == field_get_number(answering->question, "remote_tag")) +
           (vpws_config_remote_tag(vpws->config) == field_get_number(answering->question, "tag"));
}

static void describe_host(const struct answering *answering, const struct wire_host *host, json_t *item)
{
    if (!host || !host->heard)
        return;
    field_text(item, "mac", mac_text(&host->mac).text);
    field_address(item, "ip4", &host->addresses[0]);
    field_address(item, "ip6", &host->addresses[1]);
    field_age(item, "heard", answering->now, host->heard);
}

static void describe_far_end(const struct router *router, json_t *route, const struct tunnel *tunnel)
{
    struct ip_addr sid = ip_from6(tunnel_end_sid(tunnel->end));
    const struct domain_router *owner = domain_router_at(&router->state->domain, &sid);
    json_t *path = json_object();
    field_address(path, "sid", &sid);
    if (owner)
        field_address(path, "pe", &owner->ip6);
    field_append(route, "paths", path);
}

static void describe_route(const struct answering *answering, const struct vpws *vpws,
                           const struct wire_host *far)
{
    const struct vpws_remotes *remotes = SHARED_GET(vpws->remotes);
    const struct evpn_wire_status *status = evpn_wire_status(answering->router->state->evpn, vpws->config);
    json_t *route = json_object();
    if (vpws->tunnel)
        describe_far_end(answering->router, route, vpws->tunnel);
    for (size_t i = 0; !vpws->tunnel && remotes && i < remotes->count && i < LIST_ITEMS_MAX / 2; i++)
        describe_far_end(answering->router, route, remotes->tunnels[i]);
    describe_tunnels_policy(answering->answer, vpws->tunnel);
    for (size_t i = 0; !vpws->tunnel && remotes && i < remotes->count; i++)
        describe_tunnels_policy(answering->answer, remotes->tunnels[i]);
    if (!field_has(route, "paths"))
        describe_policy(answering->answer, evpn_dropping_policy(answering->router->state->evpn, NULL, vpws),
                        true);
    field_flag(route, "is_written", vpws->tunnel);
    if (!field_has(route, "paths"))
        field_text(route, "why", status ? status->cause : "it has neither a `sid` nor a route target");
    describe_host(answering, far, route);
    field_set(answering->answer, "route", route);
}

static void describe_lost(const struct answering *answering, const struct service *service)
{
    const struct lost_routes *lost = &answering->bgp->lost_routes;
    for (size_t age = 0; age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        if (route->evpn_type == EVPN_DISCOVERY && !route->is_from_site &&
            service_imports(service, route->target) &&
            route->tag == vpws_config_remote_tag(service->vpws->config)) {
            describe_lost_route(answering, "expected", route);
            return;
        }
    }
}

static void solicit(const struct answering *answering, struct port *port, const struct wire_hosts *hosts)
{
    static const struct wire_host nobody;
    struct forwarder *forwarder = node_begin_sending(answering->answerer->node);
    for (int is_far = 0; is_far <= !answering->asker; is_far++) {
        const struct wire_host *host = hosts ? &hosts->ends[is_far] : &nobody;
        customer_probe_solicit(forwarder, port, &host->addresses[!host->addresses[0].family], &host->mac,
                               is_far);
    }
    node_finish_sending(answering->answerer->node);
}

void describe_vpws(const struct answering *answering, const struct service *service)
{
    const struct vpws *vpws = service->vpws;
    const struct wire_hosts *hosts = vpws->port ? hosts_of(answering->answerer, vpws->port->id) : NULL;
    struct ip6_addr sid = sid_home(answering->router, vpws->source);
    struct evpn_key key;
    json_t *answer = answering->answer;
    field_sid(answer, "sid", &sid);
    field_number(answer, "tag", vpws->config->ethernet_tag);
    field_number(answer, "remote_tag", vpws_config_remote_tag(vpws->config));
    if (vpws->config->mtu.given)
        field_number(answer, "mtu", vpws->config->mtu.value);
    describe_route(answering, vpws, hosts ? &hosts->ends[1] : NULL);
    if (evpn_announced_key(answering->router->state->evpn, NULL, vpws->config, vpws->config->ethernet_tag,
                           &key))
        describe_route_key(answer, BGP_EVPN, (const uint8_t *)&key);
    if (answering->bgp && field_has(answering->question, "own"))
        describe_lost(answering, service);
    if (!vpws->port)
        return;
    json_t *site = json_object();
    describe_bridged_port(answering, site, vpws->port);
    describe_host(answering, hosts ? &hosts->ends[0] : NULL, site);
    field_set(answer, "site", site);
    if (field_get_flag(answering->question, "check"))
        solicit(answering, vpws->port, hosts);
}
