#include "srv6d/table/router.h"
#include "srv6d/rib/build.h"

enum {
    TUNNEL_END_BUCKETS = 65536,
    FIRST_ROUTE_BUCKETS = 64
};

static struct node_state *state_inherit(struct node_state *state)
{
    if (!state) {
        state = NEW(struct node_state);
        state->counters = counters_new(REASON_COUNT);
        state->path_mtu_deadline = NEVER;
        hash_init(&state->tunnel_ends, TUNNEL_END_BUCKETS);
        for (size_t i = 0; i < COUNT_OF(state->reassembly); i++)
            reassembly_init(&state->reassembly[i]);
    }
    state->references++;
    return state;
}

static void state_release(struct node_state *state)
{
    if (--state->references)
        return;
    counters_release(state->counters);
    hash_free(&state->tunnel_ends);
    hash_free(&state->next_hops.table);
    for (size_t i = 0; i < COUNT_OF(state->reassembly); i++)
        reassembly_free(&state->reassembly[i]);
    free(state);
}

struct path *router_path(struct router *router, const struct vrf_desc *vrf, const struct route_target *target)
{
    const struct port_desc *port = route_target_port(router->desc, vrf, target);
    return path_get(router, target, port ? &router->ports[port->index] : NULL, NULL);
}

struct path *router_sid_path(struct router *router, struct sid *sid)
{
    return path_get(router, &(struct route_target){.kind = ROUTE_SID, .weight = 1}, NULL, sid);
}

/* Takes the reference to the path over. */
static void install(struct router *router, struct vrf *vrf, struct ip_prefix prefix, struct path *path)
{
    struct route_edit edit;
    if (vrf_add_path(router, vrf, &prefix, path, &edit))
        route_release(router, edit.before);
    path_release(router, path);
}

static void install_own(struct router *router, struct vrf *vrf, enum route_kind kind, struct ip_prefix prefix,
                        const struct port_desc *port)
{
    struct route_target target = {.kind = kind, .weight = 1, .port = port};
    install(router, vrf, prefix, router_path(router, vrf->desc, &target));
}

static void install_addresses(struct router *router, struct vrf *vrf, const address_list *addresses)
{
    VECTOR_EACH(addr, addresses)
        install_own(router, vrf, ROUTE_LOCAL, prefix_of(addr, family_bits(addr->family)), NULL);
}

static void install_port_address(struct router *router, struct vrf *vrf, const struct port_desc *port,
                                 const struct ip_prefix *own)
{
    unsigned bits = family_bits(own->addr.family);
    if (ip_is_link_local(&own->addr))
        return;
    install_own(router, vrf, ROUTE_LOCAL, prefix_of(&own->addr, bits), port);
    if (own->length < bits)
        install_own(router, vrf, ROUTE_CONNECTED, prefix_of(&own->addr, own->length), port);
    if (own->addr.family == FAMILY_IP4 && own->length < 31) {
        struct ip_addr broadcast = own->addr;
        put32(broadcast.bytes, get32(broadcast.bytes) | UINT32_MAX >> own->length);
        install_own(router, vrf, ROUTE_BROADCAST, prefix_of(&broadcast, bits), port);
    }
}

/* The first octet that differs much among a family's prefixes. */
static unsigned region_of(const struct route_desc *route)
{
    return route->prefix.addr.bytes[route->prefix.addr.family == FAMILY_IP6];
}

/* A region at a time, which then stays in the cache. Lines for one prefix keep their order. */
static void install_written(struct router *router, struct vrf *vrf)
{
    size_t count = vrf->desc->routes.count, starts[256 + 1] = {0};
    struct route_desc *sorted = memory_new(count * sizeof(*sorted));
    VECTOR_EACH(route, &vrf->desc->routes)
        starts[region_of(route) + 1]++;
    for (size_t region = 1; region < COUNT_OF(starts); region++)
        starts[region] += starts[region - 1];
    VECTOR_EACH(route, &vrf->desc->routes)
        sorted[starts[region_of(route)]++] = *route;
    for (size_t i = 0; i < count; i++)
        install(router, vrf, sorted[i].prefix, router_path(router, vrf->desc, sorted[i].target));
    free(sorted);
}

static void install_vrf(struct router *router, struct vrf *vrf)
{
    install_addresses(router, vrf, &vrf->desc->addresses);
    VECTOR_EACH(port, &vrf->desc->ports)
        VECTOR_EACH(own, &(*port)->addresses)
            install_port_address(router, vrf, *port, own);
    install_written(router, vrf);
    for (size_t i = 0; i < COUNT_OF(vrf->tables); i++)
        prefix_table_publish(&vrf->tables[i]);
}

static void install_node(struct router *router, const struct router *previous)
{
    install_addresses(router, router->vrfs, &router->desc->node.addresses);
    VECTOR_EACH(locator, &router->desc->locators)
        install_own(router, router->vrfs, ROUTE_LOCATOR, (*locator)->prefix, NULL);
    VECTOR_EACH(desc, &router->desc->sids) {
        const struct sid *before = previous ? sid_lookup(previous, &(*desc)->address) : NULL;
        bool kept = before && SAME(&before->desc->address, &(*desc)->address);
        struct sid *sid = sid_new(router, *desc, kept ? before->counters : NULL);
        VECTOR_PUSH(&router->sids, sid);
        install(router, router->vrfs, sid_prefix(sid), router_sid_path(router, sid));
    }
}

static void build_vrfs(struct router *router, const struct router *previous)
{
    size_t count = previous ? previous->desc->vrfs.count : 0, at = 0;
    VECTOR_EACH(desc, &router->desc->vrfs) {
        struct counters *counters = NULL;
        /* The search goes on from the last match, so a file in the same order costs one step a VRF. */
        for (size_t tried = 0; tried < count && !counters; tried++, at = (at + 1) % count)
            if (!strcmp(previous->vrfs[at].desc->name, (*desc)->name))
                counters = previous->vrfs[at].counters;
        router->vrfs[(*desc)->index] = (struct vrf){.desc = *desc, .counters = counters_inherit(counters)};
    }
}

static struct router *router_new(struct description *desc, const struct router *previous)
{
    struct router *router = NEW(struct router);
    router->desc = desc;
    router->state = state_inherit(previous ? previous->state : NULL);
    router->generation = previous ? previous->generation + 1 : 1;
    router->address = address_list_find(&desc->node.addresses, FAMILY_IP6)->v6;
    router->flow_seed = ip6_hash(0, &router->address);
    router->vrfs = memory_new(desc->vrfs.count * sizeof(struct vrf));
    router->ports = memory_new(desc->ports.count * sizeof(struct port));
    router->attachments = memory_new(desc->devices.count * sizeof(struct attachment));
    router->evis = memory_new(desc->evis.count * sizeof(struct evi));
    router->vpws = memory_new(desc->vpws.count * sizeof(struct vpws));
    router->segments = memory_new(desc->segments.count * sizeof(struct segment));
    router->bound_ends = memory_new(desc->policies.count * sizeof(void *));
    hash_init(&router->paths, FIRST_ROUTE_BUCKETS);
    hash_init(&router->routes, FIRST_ROUTE_BUCKETS);
    return router;
}

struct router *router_build(struct description *description, const struct router *previous)
{
    struct router *router = router_new(description, previous);
    build_vrfs(router, previous);
    ports_build(router, previous);
    evpn_build(router, previous);
    install_node(router, previous);
    for (size_t i = 0; i < description->vrfs.count; i++)
        install_vrf(router, &router->vrfs[i]);
    sid_choose_sources(router);
    description_free_routes(description);
    return router;
}

void router_free(struct router *router)
{
    if (!router)
        return;
    routes_free(router);
    VECTOR_EACH(sid, &router->sids)
        sid_free(router, *sid);
    VECTOR_FREE(&router->sids);
    evpn_free(router);
    ports_free(router);
    for (size_t i = 0; i < router->desc->vrfs.count; i++) {
        prefix_table_free(&router->vrfs[i].tables[0]);
        prefix_table_free(&router->vrfs[i].tables[1]);
        counters_release(router->vrfs[i].counters);
    }
    void *arrays[] = {router->vrfs, router->ports,    router->attachments, router->evis,
                      router->vpws, router->segments, router->bound_ends};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    state_release(router->state);
    description_free(router->desc);
    free(router);
}

struct port *router_port_by_id(const struct router *router, uint32_t id)
{
    for (size_t i = 0; i < router->desc->ports.count; i++)
        if (router->ports[i].id == id)
            return &router->ports[i];
    return NULL;
}

bool router_in_block(const struct router *router, const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    return prefix_list_contains(&router->desc->node.locator_blocks, &ip);
}

void router_clear_counters(struct router *router)
{
    counters_clear(router->state->counters);
    for (size_t i = 0; i < router->desc->ports.count; i++)
        counters_clear(router->ports[i].counters);
    for (size_t i = 0; i < router->desc->vrfs.count; i++)
        counters_clear(router->vrfs[i].counters);
    VECTOR_EACH(sid, &router->sids)
        counters_clear((*sid)->counters);
}
