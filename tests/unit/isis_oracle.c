/* What a simulated network's routers should have found, by Bellman and Ford from its true links. */
#include <setjmp.h>
#include <stdarg.h>

#include "isis_network.h"
#include "srv6d/packet/headers.h"

#include <cmocka.h>

enum {
    FAR = 1 << 30
};

typedef unsigned distances[NETWORK_DESTINATIONS];

static bool works(const struct network *network, const struct network_port *port)
{
    return port->end->link->state == LINK_WORKS && network_isis(network, port->far_router);
}

/* From `source`. Without `lost`, which is one of its ports or NULL. */
static void measure(const struct network *network, unsigned source, const struct network_port *lost,
                    bool heed_overload, distances to)
{
    for (unsigned i = 0; i < NETWORK_DESTINATIONS; i++)
        to[i] = i == source ? 0 : FAR;
    for (bool improved = true; improved;) {
        improved = false;
        for (unsigned i = 0; i < network->count; i++) {
            const struct network_router *router = &network->routers[i];
            if (router->has_anycast && to[i] + NETWORK_ANYCAST_METRIC < to[NETWORK_ANYCAST])
                to[NETWORK_ANYCAST] = to[i] + NETWORK_ANYCAST_METRIC;
            if (heed_overload && router->overload && i != source)
                continue;
            for (const struct network_port *port = router->ports; port < router->ports + router->port_count;
                 port++) {
                if (port != lost && works(network, port) && to[i] + port->metric < to[port->far_router]) {
                    to[port->far_router] = to[i] + port->metric;
                    improved = true;
                }
            }
        }
    }
}

void network_check_databases(const struct network *network)
{
    for (unsigned i = 0; i < network->count; i++) {
        const struct isis *owner = network_isis(network, i);
        distances to;
        measure(network, i, NULL, false, to);
        for (unsigned j = 0; owner && j < network->count; j++) {
            if (to[j] == FAR)
                continue;
            const struct isis_lsp *own = isis_database_find(&owner->levels[1].database, owner->id),
                                  *copy = isis_database_find(&network_isis(network, j)->levels[1].database,
                                                             owner->id);
            assert_true(copy && !copy->purged && copy->length == own->length);
            assert_memory_equal(copy->pdu + ISIS_LSP_ID_AT, own->pdu + ISIS_LSP_ID_AT,
                                own->length - ISIS_LSP_ID_AT);
        }
    }
}

static bool owns(const struct network *network, unsigned router, unsigned destination)
{
    return destination == NETWORK_ANYCAST ? network->routers[router].has_anycast : router == destination;
}

/* Follows every equal path of the routers' own tables. */
static void check_avoids(const struct network *network, unsigned at, unsigned destination, unsigned avoided,
                         bool seen[NETWORK_ROUTERS_MAX])
{
    const struct network_router *router = &network->routers[at];
    assert_int_not_equal(at, avoided);
    if (seen[at] || owns(network, at, destination))
        return;
    seen[at] = true;
    assert_true(!!router->routes[destination].first_hops);
    for (unsigned port = 0; port < router->port_count; port++)
        if (router->routes[destination].first_hops >> port & 1)
            check_avoids(network, router->ports[port].far_router, destination, avoided, seen);
}

/* Returns its cost. */
static unsigned check_leg(const struct network *network, unsigned at, unsigned destination, unsigned avoided)
{
    check_avoids(network, at, destination, avoided, (bool[NETWORK_ROUTERS_MAX]){0});
    if (owns(network, at, destination))
        return destination == NETWORK_ANYCAST ? NETWORK_ANYCAST_METRIC : 0;
    return network->routers[at].routes[destination].metric;
}

static const struct network_port *port_of(const struct network *network, const struct ip6_addr *end_x)
{
    const struct network_port *port = network->routers[get16(end_x->bytes + 4)].ports,
                              *last = port + NETWORK_PORTS_MAX - 1;
    while (port < last && !SAME(&port->end_x, end_x))
        port++;
    assert_true(SAME(&port->end_x, end_x));
    return port;
}

/* Then there may be nobody to take the repair's header off. */
static bool ends_without_usd(const struct network *network, unsigned destination)
{
    for (unsigned i = 0; i < network->count; i++)
        if (owns(network, i, destination) && network->routers[i].lacks_usd)
            return true;
    return false;
}

/* It never comes back to its router, so it avoids the link. It is a shortest path, so it has no loop. */
static void check_repair(const struct network *network, unsigned source, unsigned destination, unsigned lost,
                         unsigned shortest)
{
    const struct network_route *route = &network->routers[source].routes[destination];
    if (!route->repair.exists && ends_without_usd(network, destination))
        return;
    assert_int_equal(route->repair.exists, shortest != FAR);
    if (!route->repair.exists)
        return;
    assert_int_not_equal(route->repair.port, lost);
    const struct network_port *port = &network->routers[source].ports[route->repair.port];
    assert_true(works(network, port));
    unsigned at = port->far_router, cost = port->metric;
    for (size_t i = 0; i < route->repair.segment_count; i++) {
        const uint8_t *sid = route->repair.segments[i].bytes;
        cost += check_leg(network, at, get16(sid + 4), source);
        at = get16(sid + 4);
        assert_false(i + 1 == route->repair.segment_count && network->routers[at].lacks_usd);
        if (get16(sid + 6)) {
            port = port_of(network, &route->repair.segments[i]);
            assert_true(works(network, port) && !network->routers[at].overload);
            at = port->far_router;
            cost += port->metric;
        }
    }
    assert_int_equal(cost + check_leg(network, at, destination, source), shortest);
    assert_int_equal(route->repair.metric, shortest);
}

static unsigned first_hops(const struct network *network, distances from[], unsigned source,
                           unsigned destination)
{
    const struct network_router *router = &network->routers[source];
    unsigned hops = 0;
    for (unsigned i = 0; i < router->port_count && !owns(network, source, destination); i++) {
        const struct network_port *port = &router->ports[i];
        if (works(network, port) &&
            (!network->routers[port->far_router].overload || owns(network, port->far_router, destination)) &&
            port->metric + from[port->far_router][destination] == from[source][destination])
            hops |= 1U << i;
    }
    return hops;
}

static size_t check_repairs(const struct network *network, unsigned source)
{
    const struct network_router *router = &network->routers[source];
    size_t with_segments = 0;
    for (unsigned port = 0; port < router->port_count; port++) {
        distances after;
        measure(network, source, &router->ports[port], true, after);
        for (unsigned destination = 0; destination < NETWORK_DESTINATIONS; destination++) {
            if (router->routes[destination].first_hops != 1U << port)
                continue;
            check_repair(network, source, destination, port, after[destination]);
            with_segments += !!router->routes[destination].repair.segment_count;
        }
    }
    return with_segments;
}

size_t network_check_routes(struct network *network)
{
    static distances from[NETWORK_ROUTERS_MAX];
    size_t with_segments = 0;
    network_read_routes(network);
    for (unsigned i = 0; i < network->count; i++)
        measure(network, i, NULL, true, from[i]);
    for (unsigned i = 0; i < network->count; i++) {
        for (unsigned destination = 0; network_isis(network, i) && destination < NETWORK_DESTINATIONS;
             destination++) {
            const struct network_route *route = &network->routers[i].routes[destination];
            assert_int_equal(route->first_hops, first_hops(network, from, i, destination));
            if (route->first_hops)
                assert_int_equal(route->metric, from[i][destination]);
            else
                assert_false(route->repair.exists);
        }
    }
    for (unsigned i = 0; i < network->count; i++)
        if (network_isis(network, i))
            with_segments += check_repairs(network, i);
    return with_segments;
}

static bool arrives(const struct network *network, unsigned at, unsigned destination, unsigned hops_left);

static bool arrives_by(const struct network *network, const struct network_port *port, unsigned destination,
                       unsigned hops_left)
{
    return works(network, port) && arrives(network, port->far_router, destination, hops_left);
}

static bool arrives_by_repair(const struct network *network, const struct network_router *router,
                              unsigned destination, unsigned hops_left)
{
    const struct network_repair *repair = &router->routes[destination].repair;
    const struct network_port *port = &router->ports[repair->port];
    if (!repair->exists || !works(network, port))
        return false;
    unsigned at = port->far_router;
    for (size_t i = 0; i < repair->segment_count; i++) {
        unsigned owner = get16(repair->segments[i].bytes + 4),
                 function = get16(repair->segments[i].bytes + 6);
        if (!arrives(network, at, owner, hops_left))
            return false;
        at = function ? port_of(network, &repair->segments[i])->far_router : owner;
    }
    return arrives(network, at, destination, hops_left);
}

static bool arrives(const struct network *network, unsigned at, unsigned destination, unsigned hops_left)
{
    const struct network_router *router = &network->routers[at];
    unsigned hops = router->routes[destination].first_hops;
    if (at == destination || !hops_left--)
        return at == destination;
    for (unsigned port = 0; port < router->port_count; port++)
        if (hops >> port & 1 && !arrives_by(network, &router->ports[port], destination, hops_left))
            return false;
    return hops || arrives_by_repair(network, router, destination, hops_left);
}

bool network_delivers_everything(struct network *network)
{
    network_read_routes(network);
    for (unsigned source = 0; source < network->count; source++)
        for (unsigned destination = 0; destination < network->count; destination++)
            if (!arrives(network, source, destination, 3 * network->count))
                return false;
    return true;
}
