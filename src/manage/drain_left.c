/* What a drain cannot move: the routers, sites and prefixes that have no other way. */
#include <stdarg.h>

#include "drain.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "srv6d/proto/bgp/path.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/isis/topology.h"

enum {
    ENTRIES_PER_SLICE = 8192
};

void drain_tell(struct client *client, const char *kind, const char *subject, const char *format, ...)
{
    struct problem text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.text, sizeof(text.text), format, arguments);
    va_end(arguments);
    json_t *item = json_object();
    field_text(item, "kind", kind);
    field_text(item, "subject", subject);
    field_text(item, "text", text.text);
    client_send(client, "item", item);
}

/* Gives `start`'s number, plus one, to all that it reaches without this router. Returns how many those are.
 */
static size_t mark_part(const struct isis_topology *topology, size_t start, size_t *parts)
{
    VECTOR(size_t) queue = {0};
    parts[start] = start + 1;
    VECTOR_PUSH(&queue, start);
    for (size_t done = 0; done < queue.count; done++) {
        const struct isis_node *node = &topology->nodes.items[queue.items[done]];
        if (done && node->overload)
            continue;
        VECTOR_EACH(link, &node->content.links) {
            const struct isis_node *next = isis_topology_node(topology, link->neighbor);
            size_t index = next ? (size_t)(next - topology->nodes.items) : start;
            if (next && !next->is_self && !parts[index] && link->metric != ISIS_LINK_UNUSABLE) {
                parts[index] = start + 1;
                VECTOR_PUSH(&queue, index);
            }
        }
    }
    size_t size = queue.count;
    VECTOR_FREE(&queue);
    return size;
}

/* Without this router the domain may fall into parts. All but the largest are left to it. */
void drain_tell_of_routers(struct client *client)
{
    const struct isis *isis = node_instance(client->node, &isis_feature);
    if (!isis)
        return;
    struct isis_topology *topology = isis_topology_new(isis);
    const struct isis_node *nodes = topology->nodes.items;
    size_t *parts = memory_new((topology->nodes.count + 1) * sizeof(*parts)), largest = 0, largest_size = 0;
    for (size_t i = 0; i < topology->nodes.count; i++) {
        size_t size = parts[i] || nodes[i].is_self || nodes[i].overload ? 0 : mark_part(topology, i, parts);
        if (size > largest_size) {
            largest = i + 1;
            largest_size = size;
        }
    }
    for (size_t i = 0; largest && i < topology->nodes.count; i++)
        if (parts[i] != largest && !nodes[i].is_self && !isis_id_is_pseudonode(nodes[i].id))
            drain_tell(client, "router",
                       nodes[i].content.name ? nodes[i].content.name : isis_node_text(nodes[i].id).text,
                       "it reaches the rest of the network only through this router");
    free(parts);
    isis_topology_free(topology);
}

static const char *why_site_stays(const struct port *port)
{
    if (!port->segment)
        return "its site is in no segment, and so has no other PE";
    if (!ethernet_segment_elects_by_bgp(port->segment->config))
        return "BGP does not elect for its segment, so its peers cannot be told; `port down` takes it out";
    if (!port->is_leaving)
        return "no other PE that is not drained serves all of its segment";
    return port->segment->config->single_active
               ? NULL
               : "without `lacp` the customer cannot be told to stop sending by this link";
}

void drain_tell_of_sites(struct client *client)
{
    const struct router *router = client->node->router;
    for (const struct port *port = router->ports; port < router->ports + router->config->ports.count; port++)
        if (!port->vrf && port_is_up(port) && why_site_stays(port))
            drain_tell(client, "site", port->config->name, "%s", why_site_stays(port));
}

/* By a route of our own, or through a customer or another AS on our own links. */
static bool leads_out_here(const struct bgp_source *source)
{
    return source->kind == SOURCE_OWN ||
           (source->kind == SOURCE_PEER && !source->vpn && (source->external || source->vrf->index));
}

static void survey_entry(struct drain_survey *survey, const struct bgp_table *table, struct bgp_entry *entry)
{
    bool is_here = false, is_elsewhere = false;
    for (size_t i = 0; i < entry->count; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i];
        if (bgp_path_why_unusable(path))
            continue;
        if (leads_out_here(path->group->source))
            is_here = true;
        else if (path->group->source->kind == SOURCE_PEER)
            is_elsewhere |= !bgp_attributes_are_shutting_down(path->attributes);
    }
    survey->prefixes += is_here;
    if (is_here && !is_elsewhere && !survey->alone++)
        survey->example = bgp_key_prefix(table->family, entry->key);
}

/* False if the budget ran out. */
static bool survey_vrf(struct drain_survey *survey, const struct bgp_vrf *vrf, size_t *budget)
{
    for (; survey->family < COUNT_OF(vrf->tables); survey->family++, survey->entry = 0) {
        const struct bgp_table *table = &vrf->tables[survey->family];
        for (; survey->entry + 1 < table->end; --*budget) {
            if (!*budget)
                return false;
            survey_entry(survey, table, bgp_table_at(table, ++survey->entry));
        }
    }
    return true;
}

bool drain_tell_of_prefixes(struct client *client, struct drain_survey *survey)
{
    const struct config *config = client->node->router->config;
    const struct bgp_speaker *speaker = node_instance(client->node, &bgp_feature);
    size_t budget = ENTRIES_PER_SLICE;
    for (; survey->vrf < config->vrfs.count; *survey = (struct drain_survey){.vrf = survey->vrf + 1}) {
        const struct vrf_config *own = config->vrfs.items[survey->vrf];
        const struct bgp_vrf *vrf = speaker ? bgp_vrf_named(speaker, own->name) : NULL;
        if (own->index && !(vrf && vrf->exporter)) {
            if (own->ports.count)
                drain_tell(client, "vrf", own->name,
                           "it has no route target, so no other PE is told to avoid it");
        } else if (vrf && !survey_vrf(survey, vrf, &budget)) {
            return false;
        } else if (survey->alone) {
            drain_tell(client, "vrf", own->name,
                       "no other router is known to reach %zu of its %zu prefixes, such as %s", survey->alone,
                       survey->prefixes, prefix_text(&survey->example).text);
        }
    }
    return true;
}
