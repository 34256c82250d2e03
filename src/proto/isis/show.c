/* `show isis` and `show isis database`. */
#include "show.h"
#include "adjacency.h"
#include "offer.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/isis/isis.h"
#include "srv6d/proto/isis/show_fields.h"

/* An adjacency that is up may have several things to tell. */
static void field_last_error(json_t *item, const struct isis *isis, const struct isis_circuit *circuit,
                             nanos now)
{
    bool is_up = circuit->adjacency.state == ISIS_UP;
    const char *parts[] = {
        is_up ? circuit->adjacency.shortfall : NULL, is_up ? isis_offer_lsp_fault(isis, circuit, now) : NULL,
        is_up && circuit->first->is_lossy
            ? "the link is lossy, so it has the highest metric; see `show links`"
            : NULL,
        is_up && circuit->is_suspect ? "BFD has not come back, so the link has the highest metric"
                                     : circuit->last_error};
    char text[COUNT_OF(parts) * (sizeof(circuit->last_error) + 2)] = "";
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        size_t length = strlen(text);
        if (parts[i] && *parts[i] && !strstr(text, parts[i]))
            snprintf(text + length, sizeof(text) - length, "%s%s", length ? "; " : "", parts[i]);
    }
    field_text(item, "last_error", *text ? text : NULL);
}

/* The levels are those that the adjacency serves, or else the port's. */
static void field_levels(json_t *item, const struct isis *isis, const struct isis_circuit *circuit)
{
    bool is_up = circuit->adjacency.state == ISIS_UP;
    enum isis_levels levels = is_up ? circuit->adjacency.levels : circuit->port.levels;
    field_text(item, "level", isis_level_names[levels]);
    field_text(item, "network", circuit->port.is_lan ? "lan" : "point-to-point");
    if (!IS_ZERO(&circuit->adjacency.mac))
        field_text(item, "mac", mac_text(&circuit->adjacency.mac).text);
    ISIS_EACH_LEVEL(level, isis) {
        isis_id lan_id = circuit->first->lan_ids[level->number - 1];
        if (lan_id && isis_circuit_serves(circuit, level->number))
            field_set(item, level->number == ISIS_LEVEL_1 ? "designated_level_1" : "designated_level_2",
                      isis_name_json(isis, isis_id_system(lan_id)));
    }
}

static void send_adjacency(struct listing *listing, const struct isis *isis, const struct port_config *port,
                           const struct isis_circuit *circuit)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    json_t *item = json_object();
    field_text(item, "port", port->name);
    if (adjacency->neighbor) {
        field_set(item, "neighbor", isis_name_json(isis, adjacency->neighbor));
        field_text(item, "system_id", isis_node_text(adjacency->neighbor).text);
    }
    field_text(item, "state", isis_state_name(adjacency->state));
    field_levels(item, isis, circuit);
    field_number(item, "metric",
                 adjacency->state == ISIS_UP ? isis_circuit_metric(circuit) : circuit->port.metric);
    field_sid(item, "sid", isis_circuit_has_sid(circuit) ? &circuit->port.sid.address : NULL);
    if (adjacency->state == ISIS_UP) {
        field_address(item, "ipv6_next_hop", &adjacency->next_hops[family_index(FAMILY_IP6)]);
        field_address(item, "ipv4_next_hop", &adjacency->next_hops[family_index(FAMILY_IP4)]);
        field_number(item, "uptime_seconds",
                     (node_now(listing->client->node) - adjacency->up_since) / SECOND);
    }
    field_last_error(item, isis, circuit, node_now(listing->client->node));
    listing_send(listing, item);
}

static bool list_adjacency(struct listing *listing, const struct router *router)
{
    const struct isis *isis = client_instance(listing->client);
    const struct port_config *port = router->config->ports.items[listing->index];
    const struct isis_circuit *first = isis_circuit(isis, port->isis.circuit_id);
    ISIS_EACH_ON_PORT(circuit, first)
        if (!IS_ZERO(&circuit->adjacency.mac) || circuit == isis_best_circuit(isis, first->port.id))
            send_adjacency(listing, isis, port, circuit);
    return true;
}

void serve_isis(const struct request *request)
{
    if (request_isis(request, client_instance(request->client)))
        listing_start(request, list_adjacency, 0, request->router->config->ports.count);
}

static void describe_lsp(json_t *item, const struct isis *isis, const struct isis_lsp *lsp, nanos now)
{
    struct isis_version version = isis_lsp_version(lsp, now);
    field_text(item, "id", isis_lsp_text(lsp->id).text);
    field_set(item, "node", isis_name_json(isis, isis_id_node(lsp->id)));
    field_number(item, "sequence", version.sequence);
    field_number(item, "lifetime_seconds", version.lifetime);
    field_number(item, "checksum", version.checksum);
    field_number(item, "length", lsp->length);
    field_flag(item, "overload",
               isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD) || isis_lsp_is_overloaded(lsp, ISIS_MT_IP6));
    field_flag(item, "attached", isis_lsp_is_attached(lsp, ISIS_MT_IP6));
    field_isis_content(item, isis, &lsp->content);
    field_set(item, "prefixes", json_array());
    field_set(item, "prefix_metrics", json_array());
    VECTOR_EACH(prefix, &lsp->content.prefixes) {
        field_append(item, "prefixes", string_json(prefix_text(&prefix->prefix).text));
        field_append(item, "prefix_metrics", json_integer(prefix->metric));
        if (prefix->is_down)
            field_append(item, "down_prefixes", string_json(prefix_text(&prefix->prefix).text));
        if (prefix->unreachable)
            field_append(item, "unreachable_prefixes", string_json(prefix_text(&prefix->prefix).text));
    }
}

/* The ids that are still to be listed at each level. */
struct range {
    isis_id next[ISIS_LEVEL_COUNT], last;
};

/* A level is a unit of the listing. */
static bool list_lsp(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct isis *isis = client_instance(listing->client);
    const struct isis_level *level = &isis->levels[listing->index];
    struct range *range = listing->notes;
    size_t place = isis_database_place(&level->database, range->next[listing->index]);
    const struct isis_lsp *lsp =
        place < level->database.lsps.count ? level->database.lsps.items[place] : NULL;
    if (!lsp || lsp->id > range->last)
        return true;
    json_t *item = json_object();
    field_number(item, "level", level->number);
    describe_lsp(item, isis, lsp, node_now(listing->client->node));
    listing_send(listing, item);
    range->next[listing->index] = lsp->id + 1;
    return lsp->id == range->last;
}

/* By host name or system id. */
static const struct isis_lsp *find_node(const struct isis *isis, const char *node)
{
    struct igp_id id;
    bool is_id = octets_from_text(node, id.bytes, sizeof(id.bytes));
    ISIS_EACH_LEVEL(level, isis)
        VECTOR_EACH(lsp, &level->database.lsps)
            if (((*lsp)->content.name && !strcmp((*lsp)->content.name, node)) ||
                (is_id && isis_id_system((*lsp)->id) == isis_id_get(id.bytes, sizeof(id.bytes))))
                return *lsp;
    return NULL;
}

void serve_isis_database(const struct request *request)
{
    const struct isis *isis = request_isis(request, client_instance(request->client));
    const char *node = request->arguments->values[ARG_NODE];
    if (!isis)
        return;
    struct range range = {.last = UINT64_MAX};
    if (node) {
        const struct isis_lsp *lsp = find_node(isis, node);
        if (!lsp) {
            client_fail(request->client, "no router in the database has the name or system id '%s'", node);
            return;
        }
        range = (struct range){{isis_id_system(lsp->id), isis_id_system(lsp->id)}, lsp->id | UINT16_MAX};
    }
    listing_start(request, list_lsp, 0, ISIS_LEVEL_COUNT)->notes = memory_copy(&range, sizeof(range));
}
