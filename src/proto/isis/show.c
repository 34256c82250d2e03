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
        is_up && circuit->is_lossy ? "the link is lossy, so it has the highest metric; see `show links`"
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

static bool list_adjacency(struct listing *listing, const struct router *router)
{
    const struct isis *isis = client_instance(listing->client);
    const struct port_config *port = router->config->ports.items[listing->index];
    const struct isis_circuit *circuit = isis_circuit(isis, port->isis.circuit_id);
    if (!circuit)
        return true;
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    json_t *item = json_object();
    field_text(item, "port", port->name);
    if (adjacency->neighbor) {
        field_set(item, "neighbor", isis_name_json(isis, adjacency->neighbor));
        field_text(item, "system_id", isis_node_text(adjacency->neighbor).text);
    }
    field_text(item, "state", isis_state_name(adjacency->state));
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
    field_isis_content(item, isis, &lsp->content);
    field_set(item, "prefixes", json_array());
    field_set(item, "prefix_metrics", json_array());
    VECTOR_EACH(prefix, &lsp->content.prefixes) {
        field_append(item, "prefixes", string_json(prefix_text(&prefix->prefix).text));
        field_append(item, "prefix_metrics", json_integer(prefix->metric));
    }
}

/* The ids that are still to be listed. */
struct range {
    isis_id first, last;
};

static bool list_lsp(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct isis *isis = client_instance(listing->client);
    struct range *range = listing->notes;
    size_t place = isis_database_place(&isis_top_level(isis)->database, range->first);
    const struct isis_lsp *lsp = place < isis_top_level(isis)->database.lsps.count
                                     ? isis_top_level(isis)->database.lsps.items[place]
                                     : NULL;
    if (!lsp || lsp->id > range->last)
        return true;
    json_t *item = json_object();
    describe_lsp(item, isis, lsp, node_now(listing->client->node));
    listing_send(listing, item);
    range->first = lsp->id + 1;
    return lsp->id == range->last;
}

/* By host name or system id. */
static const struct isis_lsp *find_node(const struct isis *isis, const char *node)
{
    struct igp_id id;
    bool is_id = octets_from_text(node, id.bytes, sizeof(id.bytes));
    VECTOR_EACH(lsp, &isis_top_level(isis)->database.lsps)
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
    struct range range = {0, UINT64_MAX};
    if (node) {
        const struct isis_lsp *lsp = find_node(isis, node);
        if (!lsp) {
            client_fail(request->client, "no router in the database has the name or system id '%s'", node);
            return;
        }
        range = (struct range){isis_id_system(lsp->id), lsp->id | UINT16_MAX};
    }
    listing_start(request, list_lsp, 0, 1)->notes = memory_copy(&range, sizeof(range));
}
