/*
 * Puts IS-IS's results into the router. A route becomes one candidate in the rib for each first hop, and one
 * of backup rank for its repair path, so forwarding can turn to that without waiting for SPF. A circuit's
 * End.X is a local SID for as long as its adjacency carries IPv6.
 */
#include "srv6d/packet/headers.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/rib/change.h"

struct paths {
    const struct isis *isis;
    const struct router *router;
    struct candidate *candidates[PATHS_PER_PREFIX_MAX];
    size_t count;
};

static void add_path(struct paths *paths, unsigned slot, unsigned family, struct learned_path *path)
{
    const struct isis_circuit *circuit = paths->isis->circuits[slot];
    /* A reload may just have taken the port away. */
    const struct port *port = router_port_by_id(paths->router, circuit->port.handle);
    const char *name = isis_name(paths->isis, circuit->adjacency.neighbor);
    path->origin = ORIGIN_ISIS;
    path->next_hop = circuit->adjacency.next_hops[family_index(family)];
    if (!port || !path->next_hop.family || paths->count == COUNT_OF(paths->candidates))
        return;
    path->port = port->config->name;
    path->peer = name;
    paths->candidates[paths->count++] = rib_candidate(paths->router->rib, "default", path);
}

static void add_repair(struct paths *paths, const struct isis_route *route)
{
    const struct repair_path *repair = &route->repair;
    struct learned_path path = {.rank = RANK_BACKUP,
                                .metric = route->repair_metric,
                                .segments = repair->segment_count ? repair->segments : NULL,
                                .segment_count = repair->segment_count,
                                .compression = repair->csid_length ? COMPRESS_NEXT_CSID : COMPRESS_NO,
                                .format = {repair->block_length, repair->csid_length}};
    add_path(paths, repair->slot, repair->segment_count ? FAMILY_IP6 : route->prefix.addr.family, &path);
}

void isis_install_route(const struct isis *isis, const struct router *router, const struct isis_route *route)
{
    struct paths paths = {.isis = isis, .router = router};
    for (unsigned slot = 0; slot < isis->slot_count; slot++)
        if (route->first_hops & slot_bit(slot))
            add_path(&paths, slot, route->prefix.addr.family,
                     &(struct learned_path){.rank = RANK_IGP, .metric = route->metric});
    if (route->repair.exists)
        add_repair(&paths, route);
    if (route->is_discard)
        paths.candidates[paths.count++] = rib_candidate(
            router->rib, "default",
            &(struct learned_path){.origin = ORIGIN_ISIS, .rank = RANK_IGP, .metric = route->metric});
    rib_set(router->rib, "default", &route->prefix, ORIGIN_ISIS, paths.candidates, paths.count);
    for (size_t i = 0; i < paths.count; i++)
        candidate_release(router->rib, paths.candidates[i]);
}

/* Validation's adjacency object holds a link identifier as an IPv4 address. */
static struct ip_addr link_identifier(uint32_t id)
{
    struct ip_addr address = {.family = FAMILY_IP4};
    put32(address.bytes, id);
    return address;
}

static struct sid_config *end_x_new(const struct config *config, const struct port_config *port,
                                    const struct isis_circuit *circuit, const struct ip6_addr *address)
{
    struct sid_config *sid = NEW(struct sid_config);
    *sid = (struct sid_config){.address = *address,
                               .origin = SID_AUTO,
                               .behavior = BEHAVIOR_END_X,
                               .flavors = isis_sid_flavors(config_locator(config, address)),
                               .nexthop = circuit->adjacency.next_hops[family_index(FAMILY_IP6)],
                               .port = config->ports.items[port->index],
                               .has_adjacency = true,
                               .adjacency = ADJACENCY_UNNUMBERED,
                               .local_id = link_identifier(circuit->port.id),
                               .remote_id = link_identifier(circuit->adjacency.neighbor_circuit),
                               .neighbor_system_id = isis_id_to_igp(circuit->adjacency.neighbor)};
    _Static_assert(sizeof(sid->neighbor_addresses) == sizeof(circuit->adjacency.globals),
                   "they differ in length");
    memcpy(sid->neighbor_addresses, &circuit->adjacency.globals, sizeof(sid->neighbor_addresses));
    return sid;
}

/* The plain one, then those of the algorithms. Zero for none. */
static struct ip6_addr end_x_address(const struct isis_port_config *port, const struct isis_circuit *circuit,
                                     size_t number)
{
    return isis_end_x_at(number ? &port->algorithm_sids[number - 1] : &port->sid,
                         &port->lan_functions[number], circuit->place);
}

void isis_install_sid(struct node *node, const struct isis_circuit *circuit, struct isis_end_xs *installed)
{
    struct router *router = node->router;
    const struct port *port = router_port_by_id(router, circuit->port.handle);
    struct change *change = change_begin(router);
    struct problem problem;
    for (size_t i = 0; i < COUNT_OF(installed->addresses); i++)
        if (!IS_ZERO(&installed->addresses[i]))
            change_delete_sid(change, &installed->addresses[i], &problem);
    *installed = (struct isis_end_xs){0};
    for (size_t i = 0; port && isis_circuit_carries_ip6(circuit) && i < COUNT_OF(installed->addresses); i++) {
        struct ip6_addr address = end_x_address(&port->config->isis, circuit, i);
        if (IS_ZERO(&address))
            continue;
        if (change_add_sid(change, end_x_new(router->config, port->config, circuit, &address), &problem))
            installed->addresses[i] = address;
        else
            node_log(node, LEVEL_ERROR, "IS-IS: port %s has no End.X: %s", port->config->name, problem.text);
    }
    change_commit(change);
}
