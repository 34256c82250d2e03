/* The `show` commands about the node, its ports and their neighbors. */

#include "show.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/node/events.h"
#include "srv6d/node/listing.h"
#include "srv6d/node/trial.h"
#include "srv6d/packet/address_text.h"

void serve_status(const struct request *request)
{
    const struct node *node = request->client->node;
    const struct router *router = request->router;
    const struct config *config = router->config;
    size_t ports_up = 0, routes = 0;
    for (size_t i = 0; i < config->ports.count; i++)
        ports_up += port_is_up(&router->ports[i]);
    for (size_t i = 0; i < config->vrfs.count; i++)
        routes += router->vrfs[i].route_counts[0] + router->vrfs[i].route_counts[1];

    json_t *status = json_object();
    field_text(status, "name", config->node.name);
    field_text(status, "description", config->node.description);
    field_sid(status, "address", &router->address);
    field_text(status, "version", SRV6D_VERSION);
    field_number(status, "pid", node->host.pid);
    field_number(status, "uptime_seconds", (node_now(node) - node->started) / SECOND);
    field_text(status, "config", node->host.config_path);
    field_number(status, "reloads", node->reloads);
    field_number(status, "failed_reloads", node->failed_reloads);
    trial_describe(status, node);
    field_number(status, "workers", config->node.workers);
    field_number(status, "ports", config->ports.count);
    field_number(status, "ports_up", ports_up);
    field_number(status, "vrfs", config->vrfs.count);
    field_number(status, "routes", routes);
    field_number(status, "sids", router->sids.count);
    field_number(status, "evis", config->evis.count);
    field_flag(status, "tunneling", config->icmp.tunneling);
    field_flag(status, "validation", config->validation.enable);
    field_flag(status, "drained", node->router->state->is_drained);
    field_number(status, "clients", node->clients.count);
    field_number(status, "log_lines_lost", NODE_ASK_HOST(node, log_lines_lost));
    client_finish(request->client, true, status);
}

static void describe_service(json_t *item, const struct port_config *config)
{
    field_text(item, "vrf", config->vrf ? config->vrf->name : NULL);
    if (config->evi)
        field_number(item, "evi", config->evi->number);
    field_text(item, "vpws", config->vpws ? config->vpws->name : NULL);
    field_text(item, "segment", config->segment ? config->segment->name : NULL);
    field_flag(item, "trusted", config->trusted);
    field_set(item, "addresses", json_array());
    VECTOR_EACH(address, &config->addresses)
        field_append(item, "addresses", string_json(prefix_text(address).text));
}

static void describe_tags(json_t *item, const struct port_config *config)
{
    char *text = config->outer_vlan || config->carried ? port_tags_text(config) : NULL;
    field_text(item, "vlan", text);
    if (config->vlan && !text)
        field_number(item, "vlan", config->vlan);
    field_text(item, "vlan_protocol", config->is_802_1ad ? "802.1ad" : NULL);
    free(text);
}

static bool list_port(struct listing *listing, const struct router *router)
{
    static const char *const types[] = {
        [PORT_TUN] = "tun", [PORT_TAP] = "tap",     [PORT_ETHERNET] = "ethernet",
        [PORT_UDP] = "udp", [PORT_MEMIF] = "memif", [PORT_IRB] = "irb"};
    const struct port *port = &router->ports[listing->index];
    const struct port_config *config = port->config;
    struct link_status device = port_link(listing->client->node, port);
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_text(item, "description", config->description);
    field_text(item, "type", types[config->type]);
    if (config->device)
        field_text(item, "device", device.name);
    describe_tags(item, config);
    field_text(item, "state", port_state_name(listing->client->node, port));
    field_text(item, "io", device.io);
    field_number(item, "mtu", port->mtu);
    field_text(item, "mac", port->framed ? mac_text(&port->mac).text : NULL);
    describe_service(item, config);
    field_traffic(item, port->counters, TRAFFIC_DROPS);
    struct node *node = listing->client->node;
    field_date(item, "last_change", node, node->port_records[config->index].changed_at);
    field_number(item, "flaps", node->port_records[config->index].flaps);
    port_rates_describe(item, node, port);
    listing_send(listing, item);
    return true;
}

void serve_ports(const struct request *request)
{
    NODE_ASK_HOST(request->client->node, collect_counters);
    listing_start(request, list_port, 0, request->router->config->ports.count);
}

static void list_neighbor(struct listing *listing, const struct router *router, const struct hash_link *link)
{
    const struct neighbor *neighbor = caa_container_of(link, struct neighbor, link);
    union neighbor_view view = neighbor_view(neighbor);
    json_t *item = json_object();
    field_text(item, "port", router->ports[listing->index].config->name);
    field_address(item, "address", &neighbor->address);
    field_text(item, "mac", view.state >= NEIGHBOR_STALE ? mac_text(&view.mac).text : NULL);
    field_text(item, "state", neighbor_state_name(view.state));
    listing_send(listing, item);
}

static bool list_neighbors(struct listing *listing, const struct router *router)
{
    const struct neighbor_cache *cache = router->ports[listing->index].neighbors;
    return !cache || listing_walk_table(listing, router, &cache->table, list_neighbor);
}

void serve_neighbors(const struct request *request)
{
    listing_start(request, list_neighbors, 0, request->router->config->ports.count);
}

void serve_counters(const struct request *request)
{
    NODE_ASK_HOST(request->client->node, collect_counters);
    json_t *result = json_object(), *counters = json_object();
    for (size_t i = 0; i < REASON_COUNT; i++)
        field_number(counters, reason_texts[i].name, counters_read(request->router->state->counters, i));
    field_set(result, "counters", counters);
    client_finish(request->client, true, result);
}
