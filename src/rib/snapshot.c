/* The running router as a config: its config, with the static routes from the tables. */
#include "srv6d/rib/snapshot.h"

#include "srv6d/config/config.h"

/* A `source-sid` whose SID was deleted has no effect until that is back, and a file could not have it. */
void snapshot_print_vrf(FILE *out, const struct router *router, const struct vrf_config *vrf)
{
    struct vrf_config shown = *vrf;
    if (!router->vrfs[vrf->index].sites && !sid_named_source(router, vrf)) {
        shown.source_sid = (struct ip6_addr){0};
        shown.source_vrf = NULL;
    }
    config_print_vrf(out, &shown);
}

void snapshot_print_route(FILE *out, const struct ip_prefix *prefix, const struct route *route)
{
    for (size_t i = 0; i < route->count; i++) {
        struct route_target target = path_target(route->paths[i]);
        if (path_is_written(route->paths[i]))
            config_print_route(out, prefix, &target);
    }
}

static bool print_route(void *out, const struct ip_prefix *prefix, const void *route)
{
    snapshot_print_route(out, prefix, route);
    return true;
}

struct marking {
    struct vrf_config *copy;
    size_t next;
};

/* The copy's lines are in the order in which they were printed. */
static bool mark_route(void *context, const struct ip_prefix *prefix __attribute__((unused)),
                       const void *value)
{
    struct marking *marking = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count && marking->next < marking->copy->routes.count; i++)
        if (path_is_written(route->paths[i]))
            marking->copy->routes.items[marking->next++].from_control =
                route->paths[i]->origin == ORIGIN_CONTROL;
    return true;
}

static void mark_changes(struct config *copy, const struct router *router)
{
    size_t next = 0;
    copy->digest = 0;
    VECTOR_EACH(sid, &router->config->sids)
        if ((*sid)->origin != SID_AUTO)
            copy->sids.items[next++]->origin = (*sid)->origin;
    VECTOR_EACH(port, &copy->ports)
        (*port)->was_switched = router_port_named(router, (*port)->name)->switched;
    for (size_t i = 0; i < copy->peers.count; i++)
        copy->peers.items[i]->switched = router->config->peers.items[i]->switched;
    VECTOR_EACH(evi, &copy->evis) {
        const struct evi_config *original = router->evis[(*evi)->index].config;
        for (size_t i = 0; i < (*evi)->macs.count; i++)
            (*evi)->macs.items[i].from_control = original->macs.items[i].from_control;
    }
    VECTOR_EACH(vrf, &copy->vrfs)
        vrf_walk(&router->vrfs[(*vrf)->index], NULL, mark_route, &(struct marking){*vrf, 0});
}

/* The copy has the same automatic values as the running router, whatever order those came about in. */
static struct saved_allocations recall_running(void *config, const char *folder __attribute__((unused)))
{
    return (struct saved_allocations){((struct config *)config)->allocations, .outlasts_restart = true};
}

struct config *snapshot_take(const struct router *router, FILE *errors)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    config_print_head(out, router->config);
    VECTOR_EACH(vrf, &router->config->vrfs) {
        snapshot_print_vrf(out, router, *vrf);
        vrf_walk(&router->vrfs[(*vrf)->index], NULL, print_route, out);
    }
    fclose(out);
    struct config *copy =
        config_read(&(struct config_source){"running", memory_check(text), length, .recall = recall_running,
                                            .context = router->config},
                    errors);
    free(text);
    if (copy)
        mark_changes(copy, router);
    return copy;
}
