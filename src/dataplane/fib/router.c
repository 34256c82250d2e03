/* Makes and frees a router's forwarding state. */
#include "srv6d/dataplane/fib/router.h"
#include "srv6d/config/config.h"
#include "srv6d/dataplane/fib/filter.h"

enum {
    SIGHTING_BUCKETS = 4096,
    FIRST_ROUTE_BUCKETS = 64
};

static struct node_state *state_inherit(struct node_state *state)
{
    if (!state) {
        state = NEW(struct node_state);
        state->counters = counters_new(REASON_COUNT);
        state->path_mtu_deadline = NEVER;
        domain_init(&state->domain);
        ordered_hash_init(&state->tunnel_ends);
        hash_init(&state->steerings, FIRST_ROUTE_BUCKETS);
        hash_init(&state->sightings, SIGHTING_BUCKETS);
        hash_init(&state->lasting_paths, FIRST_ROUTE_BUCKETS);
        hash_init(&state->path_details, FIRST_ROUTE_BUCKETS);
        hash_init(&state->lasting_routes, FIRST_ROUTE_BUCKETS);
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
    domain_free(&state->domain);
    ordered_hash_free(&state->tunnel_ends);
    hash_free(&state->steerings);
    hash_free(&state->lasting_paths);
    hash_free(&state->path_details);
    hash_free(&state->lasting_routes);
    for (struct hash_link *link = hash_next(&state->sightings, NULL), *next; link; link = next) {
        next = hash_next(&state->sightings, link);
        free(link);
    }
    hash_free(&state->sightings);
    hash_free(&state->next_hops.table);
    for (size_t i = 0; i < COUNT_OF(state->reassembly); i++)
        reassembly_free(&state->reassembly[i]);
    free(state);
}

static void build_vrfs(struct router *router, const struct router *previous)
{
    VECTOR_EACH(config, &router->config->vrfs) {
        const struct vrf_config *before =
            previous ? config_find_vrf(previous->config, (*config)->name, NULL) : NULL;
        router->vrfs[(*config)->index] = (struct vrf){
            .config = *config,
            .side = router_side(router),
            .counters = counters_inherit(before ? previous->vrfs[before->index].counters : NULL)};
    }
}

static struct router *allocate(struct config *config, const struct router *previous)
{
    struct router *router = NEW(struct router);
    router->config = config;
    router->state = state_inherit(previous ? previous->state : NULL);
    router->generation = previous ? previous->generation + 1 : 1;
    router->address = address_list_find(&config->node.addresses, FAMILY_IP6)->v6;
    router->flow_seed = ip6_hash(0, &router->address);
    router->vrfs = memory_new(config->vrfs.count * sizeof(struct vrf));
    router->ports = memory_new(config->ports.count * sizeof(struct port));
    router->attachments = memory_new(config->devices.count * sizeof(struct attachment));
    router->evis = memory_new(config->evis.count * sizeof(struct evi));
    router->vpws = memory_new(config->vpws.count * sizeof(struct vpws));
    router->segments = memory_new(config->segments.count * sizeof(struct ethernet_segment));
    router->binding_sids = memory_new(config->policies.count * sizeof(void *));
    router->samplers = config->flows ? memory_new(THREADS_MAX * sizeof(struct sampler)) : NULL;
    hash_init(&router->paths, FIRST_ROUTE_BUCKETS);
    hash_init(&router->routes, FIRST_ROUTE_BUCKETS);
    return router;
}

struct router *router_new(struct config *config, const struct router *previous)
{
    struct router *router = allocate(config, previous);
    build_vrfs(router, previous);
    acls_build(router);
    ports_build(router, previous);
    evpn_build(router, previous);
    VECTOR_EACH(own_config, &config->sids)
        VECTOR_PUSH(&router->sids, sid_new(router, *own_config,
                                           previous ? sid_at(previous, &(*own_config)->address) : NULL));
    return router;
}

void router_delete(struct router *router)
{
    routes_free(router);
    VECTOR_EACH(sid, &router->sids)
        sid_free(router, *sid);
    VECTOR_FREE(&router->sids);
    evpn_free(router);
    ports_free(router);
    acls_free(router);
    free(router->samplers);
    for (size_t i = 0; i < router->config->vrfs.count; i++)
        counters_release(router->vrfs[i].counters);
    void *arrays[] = {router->vrfs, router->ports,    router->attachments, router->evis,
                      router->vpws, router->segments, router->binding_sids};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    state_release(router->state);
    config_free(router->config);
    free(router);
}

bool router_in_block(const struct router *router, const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    return prefix_list_contains(&router->config->node.locator_blocks, &ip) ||
           domain_has_block(&router->state->domain, &ip);
}

const struct domain_router *router_seen_at(const struct router *router, const struct vrf *vrf,
                                           const struct ip_addr *address)
{
    const struct domain_router *found = domain_router_at(&router->state->domain, address);
    struct ip_prefix route;
    return found && !vrf_is_default(vrf) && vrf_match(vrf, address, &route) && route.length ? NULL : found;
}

void router_clear_counters(struct router *router)
{
    counters_clear(router->state->counters);
    for (size_t i = 0; i < router->config->ports.count; i++) {
        counters_clear(router->ports[i].counters);
        if (router->ports[i].rate_counters)
            counters_clear(router->ports[i].rate_counters);
    }
    for (size_t i = 0; i < router->config->acls.count; i++)
        counters_clear(router->acls[i].counters);
    for (size_t i = 0; i < router->config->vrfs.count; i++)
        counters_clear(router->vrfs[i].counters);
    VECTOR_EACH(sid, &router->sids)
        counters_clear((*sid)->counters);
}
