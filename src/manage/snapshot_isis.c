/*
 * A snapshot's adjacencies and LSPs. An LSP is written from its parsed content and never as it came, because
 * its octets may hold a digest of the password, or another maker's password in clear.
 */
#include "snapshot.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/isis/show_fields.h"

static json_t *describe_adjacency(const struct isis_circuit *circuit)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    json_t *fields = json_object();

    field_flag(fields, "up", adjacency->state == ISIS_UP);
    field_number(fields, "circuit", circuit->port.id);
    if (adjacency->state == ISIS_UP)
        field_number(fields, "metric", isis_circuit_metric(circuit));
    else if (*circuit->last_error)
        field_text(fields, "last_error", circuit->last_error);
    if (!adjacency->neighbor)
        return fields;
    field_text(fields, "neighbor", isis_node_text(adjacency->neighbor).text);
    field_number(fields, "neighbor_circuit", adjacency->neighbor_circuit);
    for (size_t i = 0; i < COUNT_OF(adjacency->addresses); i++)
        if (adjacency->addresses[i].family)
            field_append(fields, "addresses", string_json(ip_text(&adjacency->addresses[i]).text));
    for (size_t i = 0; i < ISIS_GLOBALS_MAX && !IS_ZERO(&adjacency->globals.items[i]); i++)
        field_append(fields, "addresses", string_json(ip6_text(&adjacency->globals.items[i]).text));
    return fields;
}

void snapshot_describe_circuit(json_t *item, const struct node *node, const struct port_config *port)
{
    const struct isis *isis = node_instance(node, &isis_feature);
    const struct isis_circuit *best = isis ? isis_best_circuit(isis, port->isis.circuit_id) : NULL;
    if (!best)
        return;
    field_set(item, "adjacency", describe_adjacency(best));
    ISIS_EACH_ON_PORT(circuit, best->first)
        if (circuit->port.is_lan && circuit->adjacency.neighbor)
            field_append(item, "lan", describe_adjacency(circuit));
}

static void field_if_set(json_t *item, const char *key, bool flag)
{
    if (flag)
        field_flag(item, key, true);
}

static void append_sids(json_t *item, const isis_sid_list *sids)
{
    VECTOR_EACH(sid, sids) {
        struct isis_sid_structure bits = sid->structure;
        field_append(item, "sids",
                     json_pack("{ss si si s[iiii]}", "sid", ip6_text(&sid->address).text, "code_point",
                               sid->code_point, "algorithm", sid->algorithm, "structure", bits.block,
                               bits.node, bits.function, bits.argument));
    }
}

static json_t *describe_link(const struct isis_link *link)
{
    json_t *item = json_object();
    field_text(item, "neighbor", isis_node_text(link->neighbor).text);
    field_number(item, "metric", link->metric);
    field_number(item, "topology", link->topology);
    if (link->local_id) {
        field_number(item, "local_id", link->local_id);
        field_number(item, "remote_id", link->remote_id);
    }
    field_link_attributes(item, link->attributes);
    append_sids(item, &link->sids);
    return item;
}

static json_t *describe_prefix(const struct ip_prefix *prefix, uint32_t metric, uint16_t topology)
{
    json_t *item = json_object();
    field_text(item, "prefix", prefix_text(prefix).text);
    field_number(item, "metric", metric);
    field_number(item, "topology", topology);
    return item;
}

static void describe_content(json_t *item, const struct isis_content *content)
{
    const struct isis_depths *depths = &content->depths;
    field_text(item, "name", content->name);
    if (depths->announced)
        field_set(item, "depths", json_pack("[iii]", depths->segments_left, depths->end_pop, depths->end_d));
    field_algorithms(item, content);
    VECTOR_EACH(address, &content->addresses)
        field_append(item, "addresses", string_json(ip_text(address).text));
    VECTOR_EACH(link, &content->links)
        field_append(item, "links", describe_link(link));
    VECTOR_EACH(locator, &content->locators) {
        json_t *entry = describe_prefix(&locator->prefix, locator->metric, locator->topology);
        field_number(entry, "algorithm", locator->algorithm);
        field_if_set(entry, "readvertised", locator->readvertised);
        append_sids(entry, &locator->sids);
        field_append(item, "locators", entry);
    }
    VECTOR_EACH(prefix, &content->prefixes) {
        json_t *entry = describe_prefix(&prefix->prefix, prefix->metric, prefix->topology);
        field_if_set(entry, "external", prefix->external);
        field_if_set(entry, "readvertised", prefix->readvertised);
        field_append(item, "prefixes", entry);
    }
}

bool snapshot_list_lsps(struct listing *listing, const struct router *router __attribute__((unused)),
                        size_t unit)
{
    const struct isis *isis = node_instance(listing->client->node, &isis_feature);
    isis_id *next = &((struct snapshot_notes *)listing->notes)->next_lsps[unit];
    size_t place = isis ? isis_database_place(&isis->levels[unit].database, *next) : 0;
    if (!isis || place == isis->levels[unit].database.lsps.count)
        return true;
    const struct isis_lsp *lsp = isis->levels[unit].database.lsps.items[place];
    if (!lsp->purged) {
        json_t *item = json_object();
        field_text(item, "id", isis_lsp_text(lsp->id).text);
        field_number(item, "sequence", lsp->sequence);
        if (!unit)
            field_number(item, "level", ISIS_LEVEL_1);
        for (size_t i = 0; !unit && i < lsp->content.area.length; i++)
            field_append(item, "area", json_integer(lsp->content.area.bytes[i]));
        if (lsp->id == isis_id_node(lsp->id)) {
            field_flag(item, "reached", isis_lsp_is_reached(lsp));
            field_if_set(item, "attached", isis_lsp_is_attached(lsp, ISIS_MT_IP6));
            field_if_set(item, "overload", isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD));
            field_if_set(item, "ipv6_overload", isis_lsp_is_overloaded(lsp, ISIS_MT_IP6));
        }
        describe_content(item, &lsp->content);
        snapshot_send(listing, "lsps", item);
    }
    *next = lsp->id + 1;
    return !*next;
}
