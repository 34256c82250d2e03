#include "isis_network.h"

#include "srv6d/packet/headers.h"

struct network *network_new(unsigned seed, unsigned count)
{
    struct network *network = NEW(struct network);
    network->seed = seed;
    network->now = 1000 * SECOND;
    network->count = count;
    network->settings = (struct isis_config){.area = {3, {0x49, 0, 1}}, .ti_lfa = true};
    for (unsigned i = 0; i < count; i++) {
        network->routers[i].network = network;
        network->routers[i].id = (hash_mix(seed, i) << 32 | (isis_id)(i + 1) << 16);
    }
    return network;
}

void network_free(struct network *network)
{
    for (unsigned i = 0; i < network->count; i++)
        network_crash(network, i);
    for (size_t i = 0; i < NETWORK_DELAY_MAX; i++) {
        VECTOR_EACH(frame, &network->in_flight[i])
            free((void *)frame->pdu.data);
        VECTOR_FREE(&network->in_flight[i]);
    }
    free(network);
}

unsigned network_pick(struct network *network, unsigned count)
{
    return (unsigned)rand_r(&network->seed) / 16 % count;
}

void network_join(struct network *network, unsigned a, unsigned b, uint32_t metric, uint32_t metric_back)
{
    struct network_router *one = &network->routers[a], *other = &network->routers[b];
    if (a == b || one->port_count == NETWORK_PORTS_MAX || other->port_count == NETWORK_PORTS_MAX)
        return;
    one->ports[one->port_count] = (struct network_port){b, other->port_count, metric, LINK_WORKS};
    other->ports[other->port_count++] = (struct network_port){a, one->port_count++, metric_back, LINK_WORKS};
}

static bool happens(struct network *network, unsigned percent)
{
    return percent && network_pick(network, 100) < percent;
}

static void on_send(void *context, const struct isis_circuit *circuit, struct bytes pdu)
{
    const struct network_router *router = context;
    struct network *network = router->network;
    const struct network_port *port = &router->ports[circuit->slot];
    if (port->state != LINK_WORKS || happens(network, network->lost_percent))
        return;
    do {
        unsigned delay =
            1 +
            (happens(network, network->delayed_percent) ? network_pick(network, NETWORK_DELAY_MAX - 1) : 0);
        VECTOR_PUSH(&network->in_flight[(network->now / MILLISECOND + delay) % NETWORK_DELAY_MAX],
                    (struct network_frame){
                        port->far_router, port->far_port, {memory_copy(pdu.data, pdu.length), pdu.length}});
        network->in_flight_count++;
    } while (happens(network, network->repeated_percent));
}

static void on_route(void *context, const struct isis_route *route)
{
    struct network_router *router = context;
    if (route->prefix.length == 48)
        router->routes[get16(route->prefix.addr.bytes + 4)] = *route;
    else if (route->first_hops || route->repair.exists)
        router->other_routes_added++;
    else
        router->other_routes_removed++;
}

static void on_adjacency(void *context, const struct isis_circuit *circuit)
{
    (void)context, (void)circuit;
}

static void on_topology(void *context)
{
    (void)context;
}

static void on_warning(void *context, const char *text)
{
    struct network_router *router = context;
    snprintf(router->warning, sizeof(router->warning), "%s", text);
}

static struct isis_sid sid_of(unsigned router, unsigned function, bool lacks_usd)
{
    struct isis_sid sid = {.address = {{0x5f}},
                           .code_point = behavior_code_point(function ? BEHAVIOR_END_X : BEHAVIOR_END,
                                                             lacks_usd ? 0 : FLAVOR_PSP | FLAVOR_USD)};
    put16(sid.address.bytes + 4, router);
    put16(sid.address.bytes + 6, function);
    return sid;
}

static struct ip_prefix prefix_of_destination(unsigned destination)
{
    struct isis_sid end = sid_of(destination, 0, false);
    return (struct ip_prefix){ip_from6(&end.address), 48};
}

static void set_ports(struct network *network, unsigned number)
{
    struct network_router *router = &network->routers[number];
    struct isis_port ports[NETWORK_PORTS_MAX];
    for (unsigned i = 0; i < router->port_count; i++)
        ports[i] = (struct isis_port){.id = i + 1,
                                      .metric = router->ports[i].metric,
                                      .hello_interval = 3,
                                      .mtu = 1280,
                                      .up = router->ports[i].state != LINK_NO_CARRIER,
                                      .link_local = {{0xfe, 0x80, [14] = (uint8_t)number, (uint8_t)(i + 1)}},
                                      .sid = sid_of(number, NETWORK_END_X + i, router->lacks_usd)};
    if (router->isis)
        isis_set_ports(router->isis, ports, router->port_count, network->now);
    router->due = network->now;
}

void network_start(struct network *network, unsigned number)
{
    struct network_router *router = &network->routers[number];
    struct isis_hooks hooks = {on_send, on_adjacency, on_route, on_topology, on_warning, router};
    struct isis_config settings = network->settings;
    struct isis_content own = {0};
    struct isis_locator locator = {.prefix = prefix_of_destination(number)};
    VECTOR_PUSH(&locator.sids, sid_of(number, 0, router->lacks_usd));
    VECTOR_PUSH(&own.locators, locator);
    if (router->has_anycast)
        VECTOR_PUSH(&own.prefixes, (struct isis_prefix){.prefix = prefix_of_destination(NETWORK_ANYCAST),
                                                        .metric = NETWORK_ANYCAST_METRIC});
    settings.overload = router->overload;
    if (!router->isis)
        router->isis = isis_new(router->id, &hooks);
    isis_configure(router->isis, &settings, &own, network->now);
    set_ports(network, number);
}

void network_start_all(struct network *network)
{
    for (unsigned i = 0; i < network->count; i++)
        network_start(network, i);
}

void network_crash(struct network *network, unsigned router)
{
    isis_free(network->routers[router].isis);
    network->routers[router].isis = NULL;
}

void network_set_link(struct network *network, unsigned router, unsigned port, enum link_state state)
{
    struct network_port *near = &network->routers[router].ports[port];
    near->state = network->routers[near->far_router].ports[near->far_port].state = state;
    set_ports(network, router);
    set_ports(network, near->far_router);
}

static void deliver(struct network *network)
{
    __typeof__(network->in_flight[0]) *arrivals =
        &network->in_flight[network->now / MILLISECOND % NETWORK_DELAY_MAX];
    VECTOR_EACH(frame, arrivals) {
        struct network_router *router = &network->routers[frame->router];
        if (router->isis)
            isis_receive(router->isis, router->isis->circuits[frame->port], frame->pdu, network->now);
        router->due = network->now;
        free((void *)frame->pdu.data);
    }
    network->in_flight_count -= arrivals->count;
    arrivals->count = 0;
}

void network_run(struct network *network, nanos duration)
{
    for (nanos end = network->now + duration; network->now < end;) {
        nanos next = end;
        deliver(network);
        for (struct network_router *router = network->routers; router < network->routers + network->count;
             router++) {
            if (router->isis && router->due <= network->now)
                router->due = isis_run(router->isis, network->now);
            next = time_earlier(next, router->isis ? router->due : NEVER);
        }
        if (network->after_each_millisecond)
            network->after_each_millisecond(network);
        bool is_busy = network->in_flight_count || next < network->now + MILLISECOND;
        network->now = is_busy ? network->now + MILLISECOND : next / MILLISECOND * MILLISECOND;
    }
}
