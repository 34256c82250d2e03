/* What the answers about a service say of its ports. */
#include "answer.h"
#include "srv6d/proto/evpn/evpn.h"

static json_t *down_in_words(const struct port *port)
{
    struct problem words;
    problem_set(&words, "its port %s %s%s", port->config->name,
                !port->config->enabled ? "is switched off"
                : port->carrier        ? "is down: "
                                       : "is down",
                port->config->enabled && port->carrier && port->unbundled ? port->unbundled : "");
    return string_json(words.text);
}

void describe_port_trouble(json_t *site, const struct port *port)
{
    field_text(site, "port", port->config->name);
    if (port->was_moved)
        field_flag(site, "was_moved", true);
    if (port->was_readdressed)
        field_flag(site, "was_readdressed", true);
    if (port_is_up(port))
        return;
    field_text(site, "trouble", "port");
    field_set(site, "why", down_in_words(port));
}

static void list_pe(const struct answering *answering, json_t *site, const char *key,
                    const struct ip_addr *address)
{
    const struct domain_router *known = domain_router_at(&answering->router->state->domain, address);
    struct address_text text = ip_text(known && known->ip6.family ? &known->ip6 : address);
    if (!list_has_text(site, "other_pes", text.text) && !list_has_text(site, key, text.text) &&
        json_array_size(json_object_get(site, key)) < LIST_ITEMS_MAX / 2)
        field_append(site, key, json_string(text.text));
}

static void list_segments_pes(const struct answering *answering, json_t *site,
                              const struct ethernet_segment_config *segment)
{
    struct evpn_election_status status = {segment->peers.items, .peer_count = segment->peers.count};
    const struct lost_routes *lost = answering->bgp ? &answering->bgp->lost_routes : NULL;
    evpn_election_status(answering->router->state->evpn, segment, NULL, &status);
    for (size_t i = 0; i < status.peer_count; i++)
        list_pe(answering, site, "other_pes", &status.peers[i].address);
    /* Its route may still be there, with a next hop that is not reached. */
    if (status.absent.family)
        list_pe(answering, site, "former_pes", &status.absent);
    for (size_t age = 0; lost && age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        if (route->evpn_type == EVPN_ETHERNET_SEGMENT && !route->is_from_site &&
            SAME(&route->esi, &segment->esi))
            list_pe(answering, site, "former_pes", &route->next_hop);
    }
}

/* With its last change of config. This segment may then have an ESI that is meant for another site. */
static bool has_left_a_segment(const struct answering *answering,
                               const struct ethernet_segment_config *segment)
{
    const struct lost_routes *lost = answering->bgp ? &answering->bgp->lost_routes : NULL;
    nanos changed = answering->answerer->node->last_config_change;
    for (size_t age = 0; lost && changed && age < lost->ring.count; age++) {
        const struct lost_route *route = lost_route_at(lost, age);
        if (route->evpn_type == EVPN_ETHERNET_SEGMENT && route->is_from_site &&
            route->time + SECOND >= changed && !SAME(&route->esi, &segment->esi))
            return true;
    }
    return false;
}

void describe_bridged_port(const struct answering *answering, json_t *site, const struct port *port)
{
    describe_port_trouble(site, port);
    describe_filters(answering, site, port);
    field_number(site, "vlan", port->config->vlan);
    field_number(site, "mtu", SHARED_GET(port->mtu));
    if (!port->segment)
        return;
    const struct ethernet_segment_config *segment = port->segment->config;
    field_esi(site, "esi", &segment->esi);
    field_flag(site, "single_active", segment->single_active);
    field_flag(site, "elected", !designated_forwarder(answering->router, port));
    if (port->config->lacp)
        field_flag(site, "lacp", true);
    if (!port_is_up(port) && (!port->config->enabled || port->carrier))
        field_text(site, "idle", port->config->enabled ? "unbundled" : "off");
    if (has_left_a_segment(answering, segment))
        field_flag(site, "is_renumbered", true);
    if (port->is_leaving)
        field_flag(site, "is_leaving", true);
    list_segments_pes(answering, site, segment);
}

void describe_port_if_down(const struct answering *answering, const struct port *port)
{
    if (!port_is_up(port) && json_array_size(json_object_get(answering->answer, "down")) < LIST_ITEMS_MAX / 2)
        field_append(answering->answer, "down", down_in_words(port));
}
