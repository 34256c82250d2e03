/* From a snapshot's JSON to its form in memory. Each port and peer that it names must be in its config. */
#include <limits.h>

#include "parser.h"
#include "snapshot.h"
#include "srv6d/command/snapshot_format.h"
#include "srv6d/config/allocation/state_format.h"
#include "srv6d/proto/bgp/wire/as_path.h"

enum {
    DELAY_MS_MAX = 10000, /* as in a lab */
    BFD_INTERVAL_MAX = 60000
};

struct config_text {
    struct snapshot *snapshot;
    FILE *out;
    size_t routes;
};

static void read_line(struct parser *parser, const json_t *element, void *context)
{
    struct config_text *text = context;
    const char *line = parse_text_value(parser, element, "config");
    fprintf(text->out, "%s\n", line);
    if (strncmp(line, "route = ", strlen("route = ")) != 0)
        return;
    if (strstr(line, SNAPSHOT_CONTROL_MARK))
        VECTOR_PUSH(&text->snapshot->control_routes, text->routes);
    text->routes++;
}

static struct saved_allocations recall(void *snapshot, const char *folder __attribute__((unused)))
{
    return (struct saved_allocations){((struct snapshot *)snapshot)->allocations, .outlasts_restart = true};
}

static void read_config(struct parser *parser, const json_t *document, struct snapshot *snapshot)
{
    size_t length;
    struct config_text text = {snapshot, memory_check(open_memstream(&snapshot->config_text, &length)), 0};
    parse_each(parser, document, "config", read_line, &text);
    fclose(text.out);
    if (!length)
        parser_fail(parser, "\"config\" is missing");
    struct problem fault;
    snapshot->allocations = state_format_read_list((json_t *)parse_list(parser, document, "allocations"),
                                                   (struct moment){0}, &fault);
    if (!snapshot->allocations)
        parser_fail(parser, "%s", fault.text);
    if (parser->failed)
        return;
    char name[PATH_MAX];
    snprintf(name, sizeof(name), "%s: config", snapshot->path);
    snapshot->config =
        config_read(&(struct config_source){name, snapshot->config_text, length, .recall = recall,
                                            .context = snapshot, .ignores_secrets = true},
                    stderr);
    parser->failed = !snapshot->config;
    problem_set(
        parser->problem,
        "its config cannot be used: it is damaged, or from release %.40s while this is " SRV6D_VERSION,
        json_is_string(json_object_get(document, "release"))
            ? json_string_value(json_object_get(document, "release"))
            : "unknown");
}

/* NULL if the field is absent, or with a fault. */
static struct snapshot_port *named_port(struct parser *parser, const json_t *item, const char *key,
                                        enum presence presence, const struct snapshot *snapshot)
{
    const char *name = parse_text(parser, item, key, presence);
    const struct port_config *config = config_find_port(snapshot->config, name, NULL);
    if (!config && json_object_get(item, key))
        parser_fail(parser, "the config has no port '%.100s'", name);
    return config ? &snapshot->ports[config->index] : NULL;
}

static void read_adjacency(struct parser *parser, const json_t *item, struct snapshot_adjacency *adjacency)
{
    adjacency->is_up = parse_flag(parser, item, "up", REQUIRED);
    adjacency->circuit = parse_number(parser, item, "circuit", REQUIRED, UINT32_MAX);
    adjacency->neighbor = parse_isis_id(parser, item, "neighbor", adjacency->is_up ? REQUIRED : OPTIONAL);
    adjacency->neighbor_circuit = parse_number(parser, item, "neighbor_circuit", OPTIONAL, UINT32_MAX);
    adjacency->metric = parse_number(parser, item, "metric", OPTIONAL, ISIS_LINK_UNUSABLE);
    adjacency->last_error = memory_copy_text(parse_text(parser, item, "last_error", OPTIONAL));
    parse_addresses(parser, item, "addresses", &adjacency->addresses);
}

static void read_port(struct parser *parser, const json_t *item, void *snapshot)
{
    struct snapshot_port *port = named_port(parser, item, "name", REQUIRED, snapshot);
    if (port && port->snapshot)
        parser_fail(parser, "port '%s' is there twice", port->config->name);
    if (!port || parser->failed)
        return;
    port->snapshot = snapshot;
    port->has_carrier = parse_flag(parser, item, "carrier", REQUIRED);
    port->device_mtu = parse_number(parser, item, "device_mtu", OPTIONAL, UINT32_MAX);
    port->loss_percent = parse_number(parser, item, "loss_percent", OPTIONAL, 100);
    port->mac = parse_mac(parser, item, "mac", OPTIONAL);
    if (port->config->vrf)
        port->link_local = parse_address(parser, item, "link_local", OPTIONAL);
    const json_t *delay = json_object_get(item, "delay_ms"), *adjacency = json_object_get(item, "adjacency");
    port->delay_ms = json_number_value(delay);
    if (delay && (!json_is_number(delay) || port->delay_ms < 0 || port->delay_ms > DELAY_MS_MAX))
        parser_fail(parser, "\"delay_ms\" is not a number from 0 to %d", DELAY_MS_MAX);
    if (adjacency && port->config->isis.mode != ISIS_ACTIVE)
        parser_fail(parser, "port '%s' has an adjacency, and does not run IS-IS", port->config->name);
    else if (adjacency)
        read_adjacency(parser, adjacency, &port->adjacency);
    const json_t *lan = parse_list(parser, item, "lan");
    for (size_t i = 0; adjacency && i < json_array_size(lan); i++)
        read_adjacency(parser, json_array_get(lan, i), VECTOR_INSERT(&port->lan, i));
}

static void read_ports(struct parser *parser, const json_t *document, struct snapshot *snapshot)
{
    snapshot->ports = memory_new(snapshot->config->ports.count * sizeof(*snapshot->ports));
    VECTOR_EACH(config, &snapshot->config->ports)
        snapshot->ports[(*config)->index].config = *config;
    parse_each(parser, document, "ports", read_port, snapshot);
    EACH_PORT(port, snapshot)
    if (!port->snapshot)
        parser_fail(parser, "\"ports\" lacks port '%s' of the config", port->config->name);
}

static void read_neighbor(struct parser *parser, const json_t *item, void *snapshot)
{
    struct snapshot_port *port = named_port(parser, item, "port", REQUIRED, snapshot);
    if (port)
        VECTOR_PUSH(&port->neighbors,
                    (struct snapshot_neighbor){parse_address(parser, item, "address", REQUIRED),
                                               parse_mac(parser, item, "mac", REQUIRED)});
}

static void read_bfd_session(struct parser *parser, const json_t *item, void *snapshot)
{
    struct snapshot_port *port = named_port(parser, item, "port", REQUIRED, snapshot);
    unsigned interval = parse_number(parser, item, "interval_ms", REQUIRED, UINT32_MAX);
    if (port)
        VECTOR_PUSH(&port->bfd,
                    (struct snapshot_bfd){parse_address(parser, item, "peer", REQUIRED),
                                          parse_flag(parser, item, "up", REQUIRED),
                                          interval < BFD_INTERVAL_MAX ? interval : BFD_INTERVAL_MAX});
}

static unsigned read_families(struct parser *parser, const json_t *item)
{
    const json_t *list = parse_list(parser, item, "families");
    unsigned families = 0;
    for (size_t i = 0; i < json_array_size(list); i++)
        for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
            if (!strcmp(parse_text_value(parser, json_array_get(list, i), "families"),
                        bgp_family_names[family]))
                families |= 1U << family;
    return families;
}

static void read_session(struct parser *parser, const json_t *item, struct snapshot_peer *peer)
{
    peer->local_address = parse_address(parser, item, "local_address", REQUIRED);
    peer->router_id = parse_address(parser, item, "router_id", REQUIRED);
    peer->as = parse_number(parser, item, "as", REQUIRED, UINT32_MAX);
    peer->hold_time = parse_number(parser, item, "hold_time", REQUIRED, UINT16_MAX);
    peer->families = read_families(parser, item);
    peer->was_sent_routes = parse_number(parser, item, "sent", REQUIRED, INT64_MAX);
    peer->reflects = parse_flag(parser, item, "reflects", OPTIONAL);
    if (!peer->families)
        parser_fail(parser, "a session has no \"families\"");
}

static void read_peer(struct parser *parser, const json_t *item, void *context)
{
    struct snapshot *snapshot = context;
    struct snapshot_peer peer = {.snapshot = snapshot, .is_up = parse_flag(parser, item, "up", REQUIRED)};
    const char *name = parse_text(parser, item, "name", REQUIRED);
    VECTOR_EACH(config, &snapshot->config->peers)
        if (!strcmp((*config)->name, name))
            peer.config = *config;
    if (!peer.config)
        parser_fail(parser, "the config has no peer '%.100s'", name);
    peer.address = parse_address(parser, item, "address", peer.is_up ? REQUIRED : OPTIONAL);
    peer.port = named_port(parser, item, "port", OPTIONAL, snapshot);
    if (peer.port && !peer.port->config->vrf)
        parser_fail(parser, "port '%s' of a peer is not a routed one", peer.port->config->name);
    peer.via = parse_address(parser, item, "via", OPTIONAL);
    peer.last_error = memory_copy_text(parse_text(parser, item, "last_error", OPTIONAL));
    if (peer.is_up)
        read_session(parser, item, &peer);
    VECTOR_PUSH(&snapshot->peers, peer);
}

static struct bytes read_as_path(struct parser *parser, const json_t *item)
{
    const char *text = parse_text(parser, item, "as_path", REQUIRED);
    uint8_t room[2 * BGP_MESSAGE_MAX];
    struct writer path = WRITER_ON(room);
    if (!as_path_from_text(&path, text))
        parser_fail(parser, "\"as_path\" has '%.60s', which is not an AS path", text);
    return (struct bytes){memory_copy(room, path.length), path.length};
}

static void read_attributes(struct parser *parser, const json_t *item, struct route_group *group)
{
    const char *origin = parse_text(parser, item, "origin", REQUIRED);
    group->values =
        (struct bgp_values){.next_hop = parse_address(parser, item, "next_hop", REQUIRED),
                            .link_local = parse_address(parser, item, "link_local", OPTIONAL).v6,
                            .has_med = json_object_get(item, "med"),
                            .local_pref = parse_number(parser, item, "local_pref", OPTIONAL, UINT32_MAX),
                            .origin = !strcmp(origin, "igp")   ? BGP_ORIGIN_IGP
                                      : !strcmp(origin, "egp") ? BGP_ORIGIN_EGP
                                                               : BGP_ORIGIN_INCOMPLETE};
    group->med = parse_number(parser, item, "med", OPTIONAL, UINT32_MAX);
    group->as_path = read_as_path(parser, item);
    const json_t *list = parse_list(parser, item, "communities");
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct community community;
        const char *text = parse_text_value(parser, json_array_get(list, i), "communities");
        if (i < BGP_MESSAGE_MAX / COMMUNITY_STANDARD && community_from_text(text, &community))
            VECTOR_PUSH(&group->communities, community);
        else
            parser_fail(parser, "'%.60s' is not a community, or is one too many", text);
    }
}

static void route_group_free(struct route_group *group)
{
    free((void *)group->as_path.data);
    VECTOR_FREE(&group->communities);
    VECTOR_FREE(&group->prefixes);
}

/* A session that came up while the snapshot was being made has routes and no peer. They are dropped. */
static void read_routes(struct parser *parser, const json_t *item, void *snapshot)
{
    const char *name = parse_text(parser, item, "peer", REQUIRED);
    struct ip_addr address = parse_address(parser, item, "address", REQUIRED);
    struct route_group group = {.is_refused = *parse_text(parser, item, "refused", OPTIONAL)};
    const json_t *list = parse_list(parser, item, "prefixes");
    read_attributes(parser, item, &group);
    for (size_t i = 0; i < json_array_size(list); i++) {
        VECTOR_PUSH(&group.prefixes, parse_prefix_value(parser, json_array_get(list, i), "prefixes"));
        if (group.prefixes.items[i].addr.family != group.prefixes.items[0].addr.family)
            parser_fail(parser, "\"prefixes\" are of both families");
    }
    VECTOR_EACH(peer, &((struct snapshot *)snapshot)->peers)
        if (group.prefixes.count && SAME(&peer->address, &address) && !strcmp(peer->config->name, name)) {
            VECTOR_PUSH(&peer->routes, group);
            return;
        }
    route_group_free(&group);
}

static bool check_head(struct parser *parser, const json_t *document)
{
    uint64_t version = parse_number(parser, document, "version", REQUIRED, INT64_MAX);
    if (version > SNAPSHOT_VERSION)
        return problem_set(
            parser->problem,
            "it has format version %llu, and this srv6sim knows version %d; use a newer srv6sim",
            (unsigned long long)version, SNAPSHOT_VERSION);
    if (!version)
        parser_fail(parser, "there is no format version 0");
    return !parser->failed;
}

struct snapshot *snapshot_from_json(const char *path, const json_t *document, database *nodes,
                                    struct problem *problem)
{
    struct parser parser = {.problem = problem};
    if (!check_head(&parser, document))
        return NULL;
    struct snapshot *snapshot = NEW(struct snapshot);
    snapshot->path = memory_copy_text(path);
    snapshot->time = (int64_t)parse_number(&parser, document, "time", REQUIRED, INT64_MAX);
    snapshot->is_drained = parse_flag(&parser, document, "drained", OPTIONAL);
    read_config(&parser, document, snapshot);
    if (snapshot->config) {
        read_ports(&parser, document, snapshot);
        parse_each(&parser, document, "neighbors", read_neighbor, snapshot);
        parse_each(&parser, document, "bfd", read_bfd_session, snapshot);
        parse_each(&parser, document, "peers", read_peer, snapshot);
        parse_each(&parser, document, "routes", read_routes, snapshot);
        database_add(nodes, &parser, document);
    }
    if (!parser.failed)
        return snapshot;
    snapshot_free(snapshot);
    return NULL;
}

void snapshot_free(struct snapshot *snapshot)
{
    VECTOR_EACH(peer, &snapshot->peers) {
        VECTOR_EACH(group, &peer->routes)
            route_group_free(group);
        VECTOR_FREE(&peer->routes);
        free(peer->last_error);
    }
    for (size_t i = 0; snapshot->config && i < snapshot->config->ports.count; i++) {
        struct snapshot_port *port = &snapshot->ports[i];
        VECTOR_FREE(&port->adjacency.addresses);
        VECTOR_FREE(&port->neighbors);
        VECTOR_FREE(&port->bfd);
        free(port->adjacency.last_error);
        VECTOR_EACH(adjacency, &port->lan) {
            VECTOR_FREE(&adjacency->addresses);
            free(adjacency->last_error);
        }
        VECTOR_FREE(&port->lan);
    }
    VECTOR_FREE(&snapshot->peers);
    VECTOR_FREE(&snapshot->control_routes);
    free(snapshot->ports);
    config_free(snapshot->config);
    ledger_free(snapshot->allocations);
    free(snapshot->config_text);
    free(snapshot->path);
    free(snapshot);
}
