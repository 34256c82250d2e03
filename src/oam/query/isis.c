/* The topic "isis": this router's circuits that carry no IPv6 or no SRv6, and why; or one SID, or one route.
 */
#include "answer.h"
#include "srv6d/node/alarms.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/isis/instance.h"

static void describe_circuit(const struct answering *answering, const struct isis_circuit *circuit)
{
    const struct port *port = router_port_by_id(answering->router, circuit->port.handle);
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    if (!port)
        return;
    json_t *item = json_object();
    field_text(item, "port", port->config->name);
    field_text(item, "neighbor", adjacency->neighbor ? isis_node_text(adjacency->neighbor).text : NULL);
    field_flag(item, "is_off", !port->config->enabled);
    field_flag(item, "has_carrier", port_is_up(port));
    field_flag(item, "refuses", circuit->refusing);
    field_text(item, "why",
               adjacency->state == ISIS_UP && adjacency->shortfall ? adjacency->shortfall
                                                                   : circuit->last_error);
    field_append(answering->answer, "circuits", item);
}

static void note_duplicate(void *context, const struct alarm *alarm)
{
    if (strcmp(alarm->kind, "duplicate-system-id") != 0)
        return;
    field_text(context, "duplicate", alarm->text);
    field_text(context, "duplicate_id", alarm->subject);
    if (field_is(context, "system_id", alarm->subject))
        field_flag(context, "has_twin", true);
}

static void describe_sid(const struct answering *answering, const struct isis *isis,
                         const struct ip_addr *sid)
{
    const struct route *route = vrf_lookup(answering->router->vrfs, sid);
    struct problem why;
    field_flag(answering->answer, "lacks_sid", route && route->paths[0]->target.kind == ROUTE_LOCATOR);
    VECTOR_EACH(locator, &answering->router->config->locators) {
        if (prefix_contains(&(*locator)->prefix, sid) && (*locator)->algorithm >= FLEX_ALGORITHM_MIN)
            field_number(answering->answer, "algorithm", (*locator)->algorithm);
        const struct isis_algorithms *algorithms = isis_algorithms_at(isis, isis_top_level(isis));
        for (size_t i = 0; prefix_contains(&(*locator)->prefix, sid) && i < algorithms->count; i++) {
            if (algorithms->items[i].number != (*locator)->algorithm ||
                isis_algorithm_can_be_met(&algorithms->items[i], &why))
                continue;
            field_text(answering->answer, "algorithm_left", why.text);
        }
    }
}

/* Zero unless the path leads to an IS-IS neighbor. */
static isis_id neighbor_of(const struct isis *isis, const struct path *path)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (path->port && path->port->id == circuit->port.handle && circuit->adjacency.state == ISIS_UP &&
        SAME(&circuit->adjacency.next_hops[family_index(FAMILY_IP6)], &path->next_hop))
        return circuit->adjacency.neighbor;
    return 0;
}

/* The one neighbor that this router's route there leads to, and its own End in the algorithm asked about. */
static void describe_way(const struct answering *answering, const struct isis *isis,
                         const struct ip_addr *toward)
{
    const struct route *route = vrf_lookup(answering->router->vrfs, toward);
    long long algorithm = field_get_number(answering->question, "algorithm");
    isis_id only = route ? neighbor_of(isis, route->paths[0]) : 0;
    for (size_t i = 1; only && i < route->count; i++)
        if (path_order(route->paths[i]) == path_order(route->paths[0]) &&
            neighbor_of(isis, route->paths[i]) != only)
            only = 0;
    field_text(answering->answer, "only_by", only ? isis_node_text(only).text : NULL);
    VECTOR_EACH(sid, &answering->router->sids)
        VECTOR_EACH(locator, &answering->router->config->locators) {
            struct ip_addr address = (*sid)->routable ? ip_from6((*sid)->routable) : (struct ip_addr){0};
            if (algorithm && (*locator)->algorithm == algorithm && (*sid)->behavior == BEHAVIOR_END &&
                prefix_contains(&(*locator)->prefix, &address))
                field_address(answering->answer, "end", &address);
        }
}

void answer_isis(const struct answering *answering)
{
    struct node *node = answering->answerer->node;
    const struct isis *isis = node_instance(node, &isis_feature);
    if (!isis)
        return;
    if (field_has(answering->question, "find")) {
        describe_whereabouts(answering, isis);
        return;
    }
    struct ip_addr sid = field_get_address(answering->question, "sid");
    if (sid.family == FAMILY_IP6) {
        describe_sid(answering, isis, &sid);
        return;
    }
    field_text(answering->answer, "system_id", isis_node_text(isis->id).text);
    struct ip_addr toward = field_get_address(answering->question, "toward");
    if (toward.family == FAMILY_IP6) {
        describe_way(answering, isis, &toward);
        return;
    }
    node_alarms(node, note_duplicate, answering->answer);
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        const struct port *port = router_port_by_id(answering->router, circuit->port.handle);
        if (port && port->untrusted && isis_circuit_carries_ip6(circuit))
            field_text(answering->answer, "untrusted_port", port->config->name);
        if (port && port->config->service.source_check == SOURCE_CHECK_STRICT &&
            isis_circuit_carries_ip6(circuit))
            field_text(answering->answer, "strict_port", port->config->name);
    }
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (!isis_circuit_carries_ip6(circuit) &&
        json_array_size(json_object_get(answering->answer, "circuits")) < LIST_ITEMS_MAX)
        describe_circuit(answering, circuit);
}
