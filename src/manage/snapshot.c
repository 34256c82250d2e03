/* `snapshot`: the order of its parts, and those that no routing protocol owns. */
#include "snapshot.h"

#include "srv6d/command/snapshot_format.h"
#include "srv6d/config/allocation/state_format.h"
#include "srv6d/config/config.h"
#include "srv6d/proto/bfd/status.h"
#include "srv6d/proto/stamp/feature.h"
#include "srv6d/rib/snapshot.h"

enum {
    PREFIXES_PER_STEP = 128
};

static bool list_head(struct listing *listing, const struct router *router,
                      size_t unit __attribute__((unused)))
{
    const struct node *node = listing->client->node;
    json_t *item = json_object();
    field_text(item, "format", SNAPSHOT_FORMAT);
    field_number(item, "version", SNAPSHOT_VERSION);
    field_text(item, "name", router->config->node.name);
    field_text(item, "release", SRV6D_VERSION);
    field_number(item, "time", (node_now(node) + NODE_ASK_HOST(node, epoch)) / SECOND);
    if (router->state->is_drained)
        field_flag(item, "drained", true);
    listing_send(listing, item);
    return true;
}

/* Every line of the config passes here, so this is the one place where its secrets are taken out. */
static void send_config(struct listing *listing, struct text_lines *lines)
{
    fclose(lines->out);
    for (char *rest = memory_check(lines->text); rest && *rest;) {
        const char *line = strsep(&rest, "\n");
        if (!config_line_is_secret(line))
            snapshot_send(listing, "config", string_json(line));
    }
    free(lines->text);
}

struct walk {
    struct listing *listing;
    FILE *out;
    unsigned visited;
};

static bool print_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct walk *walk = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (!path_is_written(path))
            continue;
        fprintf(walk->out, "route = %s ", prefix_text(prefix).text);
        struct route_target target = path_target(path);
        config_print_route_target(walk->out, &target);
        fputs(path->origin == ORIGIN_CONTROL ? SNAPSHOT_CONTROL_MARK "\n" : "\n", walk->out);
    }
    walk->listing->after = *prefix;
    walk->listing->position++;
    return ++walk->visited < PREFIXES_PER_STEP;
}

static bool list_config(struct listing *listing, const struct router *router, size_t unit)
{
    const struct vrf *vrf = &router->vrfs[unit];
    struct ip_prefix after = listing->after;
    struct text_lines lines;
    text_lines_open(&lines);
    if (!listing->position && !unit)
        config_print_head(lines.out, router->config);
    if (!listing->position)
        snapshot_print_vrf(lines.out, router, vrf->config);
    bool done =
        vrf_walk(vrf, listing->position ? &after : NULL, print_route, &(struct walk){listing, lines.out, 0});
    send_config(listing, &lines);
    return done;
}

static bool list_allocation(struct listing *listing, const struct router *router,
                            size_t unit __attribute__((unused)))
{
    const struct ledger *ledger = router->config->allocations;
    if (listing->position == ledger->all.count)
        return true;
    const struct allocation *allocation = ledger->all.items[listing->position++];
    if (*allocation->holder)
        snapshot_send(listing, "allocations", state_format_describe(allocation, (struct moment){0}));
    return false;
}

static bool list_port(struct listing *listing, const struct router *router, size_t unit)
{
    const struct node *node = listing->client->node;
    const struct port *port = &router->ports[unit];
    json_t *item = json_object();
    field_text(item, "name", port->config->name);
    field_text(item, "state", port_state_name(node, port));
    field_flag(item, "carrier", port->carrier);
    field_number(item, "mtu", port->mtu);
    if (port->config->device && port_link(node, port).mtu)
        field_number(item, "device_mtu", port_link(node, port).mtu);
    if (port->framed) {
        field_text(item, "mac", mac_text(&port->mac).text);
        field_sid(item, "link_local", port->vrf ? &port->link_local : NULL);
    }
    struct link_measurement measured;
    if (stamp_measurement(node, port, &measured) && measured.sent) {
        if (measured.delay)
            field_milliseconds(item, "delay_ms", measured.delay);
        field_number(item, "loss_percent", 100 * measured.lost / measured.sent);
    }
    snapshot_describe_circuit(item, node, port->config);
    snapshot_send(listing, "ports", item);
    return true;
}

static bool list_neighbor_bucket(struct listing *listing, const struct router *router, size_t unit)
{
    const struct port *port = &router->ports[unit];
    const struct hash_table *table = port->neighbors ? &port->neighbors->table : NULL;
    if (!table || listing->position > table->mask)
        return true;
    const struct hash_link *link = SHARED_GET(table->buckets[listing->position]);
    for (listing->position++; link; link = SHARED_GET(link->next)) {
        const struct neighbor *neighbor = caa_container_of(link, struct neighbor, link);
        union neighbor_view view = neighbor_view(neighbor);
        if (view.state < NEIGHBOR_STALE)
            continue;
        json_t *item = json_object();
        field_text(item, "port", port->config->name);
        field_address(item, "address", &neighbor->address);
        field_text(item, "mac", mac_text(&view.mac).text);
        snapshot_send(listing, "neighbors", item);
    }
    return false;
}

static bool list_bfd_session(struct listing *listing, const struct router *router,
                             size_t unit __attribute__((unused)))
{
    struct bfd_status status;
    if (listing->position >= bfd_status_count(router))
        return true;
    bfd_status_of(router, listing->position++, &status);
    json_t *item = json_object();
    field_text(item, "port", status.port);
    field_address(item, "peer", &status.peer);
    field_flag(item, "up", status.state == BFD_UP);
    field_number(item, "interval_ms", status.interval / MILLISECOND);
    snapshot_send(listing, "bfd", item);
    return false;
}

/* The reflectors are found before the peers are listed. */
static const struct part {
    snapshot_step *step;
    size_t units, for_each_port, for_each_vrf;
} parts[] = {
    {list_head, .units = 1},
    {list_config, .for_each_vrf = 1},
    {list_allocation, .units = 1},
    {list_port, .for_each_port = 1},
    {list_neighbor_bucket, .for_each_port = 1},
    {list_bfd_session, .units = 1},
    {snapshot_list_lsps, .units = ISIS_LEVEL_COUNT},
    {snapshot_find_reflectors, .units = 3},
    {snapshot_list_peers, .units = 1},
    {snapshot_list_routes, .for_each_vrf = 2},
};

static size_t units_of(const struct part *part, const struct config *config)
{
    return part->units + part->for_each_port * config->ports.count + part->for_each_vrf * config->vrfs.count;
}

static bool take_step(struct listing *listing, const struct router *router)
{
    const struct part *part = parts;
    size_t unit = listing->index;
    for (; unit >= units_of(part, router->config); part++)
        unit -= units_of(part, router->config);
    return part->step(listing, router, unit);
}

void serve_snapshot(const struct request *request)
{
    size_t units = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        units += units_of(&parts[i], request->router->config);
    listing_start(request, take_step, 0, units)->notes = NEW(struct snapshot_notes);
}
