/* Finds the neighbor that a link's probes go to. */
#include "neighbor.h"

#include "srv6d/proto/isis/feature.h"

static const struct isis_circuit *circuit_of(const struct isis *isis, const struct port *port)
{
    return isis && port->config->isis.mode == ISIS_ACTIVE
               ? isis_best_circuit(isis, port->config->isis.circuit_id)
               : NULL;
}

static struct link_neighbor adjacent_neighbor(const struct isis_circuit *circuit)
{
    if (!circuit || circuit->adjacency.state != ISIS_UP)
        return (struct link_neighbor){0};
    const struct ip_addr *addresses = circuit->adjacency.addresses,
                         *ip6 = &addresses[family_index(FAMILY_IP6)];
    return (struct link_neighbor){ip6->family ? *ip6 : addresses[family_index(FAMILY_IP4)], true};
}

/* Of a /31 or a /127, or of the two hosts in a /30 or a /126. */
static struct ip_addr far_end_of_subnet(const struct port_config *port)
{
    VECTOR_EACH(own, &port->addresses) {
        unsigned bits = family_bits(own->addr.family), host_bits = bits - own->length;
        struct ip_addr other = own->addr;
        uint8_t *last = &other.bytes[bits / 8 - 1];
        if (host_bits == 1 || (host_bits == 2 && (*last % 4 == 1 || *last % 4 == 2))) {
            *last ^= (1U << host_bits) - 1;
            return other;
        }
    }
    return (struct ip_addr){0};
}

/* Tables have no order, and the choice must not change from one look to the next. */
static void keep_lowest(struct ip_addr *lowest, const struct ip_addr *address)
{
    if (address->family &&
        (!lowest->family || memcmp(address->bytes, lowest->bytes, sizeof(lowest->bytes)) < 0))
        *lowest = *address;
}

static struct ip_addr written_next_hop(const struct router *router, const struct port *port)
{
    struct ip_addr lowest = {0};
    for (const struct path *path = NULL; (path = router_next_path(router, path));) {
        if (path->port == port && path_is_written(path))
            keep_lowest(&lowest, &path->next_hop);
    }
    return lowest;
}

static struct ip_addr cached_neighbor(const struct port *port)
{
    struct ip_addr lowest = {0};
    for (const struct neighbor *each = NULL;
         port->neighbors && (each = neighbor_next(port->neighbors, each));)
        if (neighbor_view(each).state >= NEIGHBOR_STALE)
            keep_lowest(&lowest, &each->address);
    return lowest;
}

struct link_neighbor link_neighbor_find(const struct node *node, const struct port *port)
{
    const struct port_config *config = port->config;
    if (config->isis.mode == ISIS_ACTIVE)
        return adjacent_neighbor(circuit_of(node_instance(node, &isis_feature), port));
    struct ip_addr address =
        config->neighbors.count ? config->neighbors.items[0].address : far_end_of_subnet(config);
    if (!address.family)
        address = written_next_hop(node->router, port);
    if (!address.family)
        address = cached_neighbor(port);
    return (struct link_neighbor){address, port_is_up(port)};
}

const char *link_neighbor_name(const struct node *node, const struct port *port)
{
    const struct isis *isis = node_instance(node, &isis_feature);
    const struct isis_circuit *circuit = circuit_of(isis, port);
    return circuit && circuit->adjacency.neighbor ? isis_name(isis, circuit->adjacency.neighbor) : NULL;
}
