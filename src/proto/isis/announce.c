/*
 * What this router gives IS-IS to announce: its name, addresses, locators and ports, from the config, and the
 * routes that `announce` selects. For those a list of candidate prefixes is kept, which the rib's changes add
 * to, so that the whole table is searched only at a start or a reload.
 */
#include "srv6d/proto/bfd/seamless.h"
#include "srv6d/proto/isis/feature.h"

static struct isis_sid announced_sid(const struct locator_config *locator, const struct ip6_addr *address,
                                     enum behavior behavior)
{
    unsigned length = locator->prefix.length, flavors = isis_sid_flavors(locator);
    unsigned block = locator->format.block_length < length ? locator->format.block_length : length;
    bool compressed = flavors & FLAVOR_NEXT_CSID;
    /* RFC 9800 4.1: a locator's own CSID has no function, and the rest of any CSID's address is its argument.
     */
    unsigned function =
        compressed && SAME(address, &locator->prefix.addr.v6) ? 0 : isis_function_length(locator);
    return (struct isis_sid){
        .address = *address,
        .code_point = behavior_code_point(behavior, flavors),
        .algorithm = locator->algorithm,
        .structure = {block, length - block, function, compressed ? 128 - length - function : 0},
    };
}

static void add_locator(struct isis_content *own, const struct config *config,
                        const struct locator_config *locator_config)
{
    struct isis_locator locator = {.prefix = locator_config->prefix, .algorithm = locator_config->algorithm};
    VECTOR_EACH(sid, &config->sids)
        if ((*sid)->origin == SID_AUTO && (*sid)->behavior == BEHAVIOR_END &&
            config_locator(config, &(*sid)->address) == locator_config)
            VECTOR_PUSH(&locator.sids, announced_sid(locator_config, &(*sid)->address, BEHAVIOR_END));
    VECTOR_PUSH(&own->locators, locator);
}

/* `port` is NULL for an address of the node. */
static void add_prefix(struct isis_content *own, struct ip_prefix prefix, const struct isis_port_config *port)
{
    if (!ip_is_link_local(&prefix.addr))
        VECTOR_PUSH(&own->prefixes,
                    (struct isis_prefix){.prefix = prefix,
                                         .metric = port ? port->metric : 0,
                                         .is_of_level_2 = port && port->levels == ISIS_LEVEL_2});
}

struct isis_content isis_own_content(const struct router *router)
{
    const struct config *config = router->config;
    struct isis_content own = {.name = memory_copy_text(config->node.name),
                               .discriminator = sbfd_discriminator(&router->address)};
    VECTOR_EACH(address, &config->node.addresses) {
        isis_content_add_address(&own, address);
        add_prefix(&own, prefix_of(address, family_bits(address->family)), NULL);
    }
    VECTOR_EACH(locator, &config->locators)
        if ((*locator)->igp == IGP_ISIS)
            add_locator(&own, config, *locator);
    VECTOR_EACH(port, &config->ports)
        if (isis_port_takes_part(&(*port)->isis) && port_is_up(&router->ports[(*port)->index]))
            VECTOR_EACH(address, &(*port)->addresses)
                add_prefix(&own, prefix_of(&address->addr, address->length), &(*port)->isis);
    VECTOR_EACH(algorithm, &config->algorithms) {
        algorithm_add(&own.algorithms, (uint8_t)(*algorithm)->number);
        if ((*algorithm)->is_defined)
            VECTOR_PUSH(&own.definitions, isis_definition_of(*algorithm));
    }
    return own;
}

static struct isis_sid announced_end_x(const struct config *config, const struct ip6_addr *address)
{
    return IS_ZERO(address) ? (struct isis_sid){0}
                            : announced_sid(config_locator(config, address), address, BEHAVIOR_END_X);
}

static struct isis_port port_for_isis(const struct router *router, const struct port *port)
{
    const struct isis_port_config *config = &port->config->isis;
    struct isis_port made = {.id = config->circuit_id,
                             .handle = port->id,
                             .metric = router->state->is_drained ? ISIS_LINK_METRIC_MAX : config->metric,
                             .levels = config->levels,
                             .is_lan = config->is_lan,
                             .priority = (uint8_t)config->priority,
                             .mac = port->mac,
                             .hello_interval = config->hello_interval,
                             .mtu = port->mtu,
                             .up = port_is_up(port),
                             .link_local = port->link_local,
                             .sid = announced_end_x(router->config, &config->sid),
                             .te = config->te};
    memcpy(made.lan_functions, config->lan_functions, sizeof(made.lan_functions));
    size_t ip4_count = 0;
    VECTOR_EACH(address, &port->config->addresses) {
        if (address->addr.family == FAMILY_IP6)
            isis_globals_add(&made.globals, &address->addr.v6);
        else if (ip4_count < ISIS_PORT_IP4_MAX)
            made.ip4[ip4_count++] = *address;
    }
    for (size_t i = 0; i < ALGORITHMS_MAX; i++)
        made.algorithm_sids[i] = announced_end_x(router->config, &config->algorithm_sids[i]);
    return made;
}

size_t isis_own_ports(const struct router *router, struct isis_port ports[ISIS_CIRCUITS_MAX])
{
    size_t count = 0;
    VECTOR_EACH(port, &router->config->ports)
        if ((*port)->isis.mode == ISIS_ACTIVE)
            ports[count++] = port_for_isis(router, &router->ports[(*port)->index]);
    return count;
}

static bool is_selected(const struct path *path, unsigned sources)
{
    if (path->target.kind == ROUTE_CONNECTED)
        return sources & ISIS_ANNOUNCE_CONNECTED &&
               !(path->port && isis_port_takes_part(&path->port->config->isis));
    /* A backup would hide the route that it is a backup for. */
    return path_is_written(path) && path->rank != RANK_BACKUP &&
           sources & (path->origin == ORIGIN_STATIC ? ISIS_ANNOUNCE_STATIC : ISIS_ANNOUNCE_CONTROL);
}

static bool has_selected_path(const struct router *router, const struct ip_prefix *prefix, bool must_be_up)
{
    const struct route *route = ip_is_link_local(&prefix->addr) ? NULL : vrf_exact(&router->vrfs[0], prefix);
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (is_selected(path, router->config->isis->announce) &&
            (!must_be_up || !path->port || port_is_up(path->port)))
            return true;
    }
    return false;
}

static int compare_prefixes(const void *a, const void *b)
{
    const struct ip_prefix *first = a, *second = b;
    return first->addr.family != second->addr.family ? first->addr.family - second->addr.family
                                                     : memcmp(a, b, sizeof(*first));
}

void isis_announce_routes(struct isis *isis, const struct router *router, prefix_list *candidates)
{
    prefix_list announced = {0};
    size_t kept = 0;
    if (candidates->count)
        qsort(candidates->items, candidates->count, sizeof(*candidates->items), compare_prefixes);
    VECTOR_EACH(prefix, candidates) {
        if ((kept && SAME(prefix, &candidates->items[kept - 1])) || !has_selected_path(router, prefix, false))
            continue;
        candidates->items[kept++] = *prefix;
        if (has_selected_path(router, prefix, true))
            VECTOR_PUSH(&announced, *prefix);
    }
    candidates->count = kept;
    isis_set_external(isis, announced.items, announced.count);
    VECTOR_FREE(&announced);
}

struct search {
    const struct router *router;
    prefix_list *candidates;
};

static bool visit_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    const struct search *search = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count; i++)
        if (is_selected(route->paths[i], search->router->config->isis->announce))
            VECTOR_PUSH(search->candidates, *prefix);
    return true;
}

void isis_find_candidates(const struct router *router, prefix_list *candidates)
{
    if (router->config->isis->announce)
        vrf_walk(&router->vrfs[0], NULL, visit_route, &(struct search){router, candidates});
}
