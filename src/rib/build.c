/* A router from a config. */
#include "srv6d/rib/build.h"

#include "configured.h"
#include "igp_locators.h"
#include "next_hop.h"
#include "path_set.h"
#include "sid_range.h"
#include "srv6d/lib/retire.h"
#include "srv6d/rib/change.h"

enum {
    FIRST_BUCKETS = 64
};

static struct rib *rib_new(void)
{
    struct rib *rib = NEW(struct rib);
    hash_init(&rib->vrfs, FIRST_BUCKETS);
    hash_init(&rib->groups, FIRST_BUCKETS);
    CDS_INIT_LIST_HEAD(&rib->on_ports);
    policies_init(&rib->policies);
    return rib;
}

/* The old router keeps its paths and its side of each slot, and frees them itself. */
static void unbind(struct rib *rib)
{
    RIB_EACH(struct candidate_group, group, &rib->groups)
        candidate_unbind(candidate_of(group));
    path_sets_unbind(rib);
    RIB_EACH(struct rib_vrf, vrf, &rib->vrfs)
        next_hops_unbind(vrf);
    rib->must_resolve = rib->is_new_router = true;
}

static bool drop_prefix(void *context, const struct ip_prefix *prefix __attribute__((unused)),
                        const void *slot)
{
    struct rib *rib = context;
    struct path_set *set = path_set_of(slot);
    for (size_t i = 0; i < set->count; i++)
        rib->outcome.discarded += set->candidates[i]->group->key.origin == ORIGIN_CONTROL;
    rib->outcome.prefixes_changed++;
    path_set_count_prefix(rib, set, -1);
    path_set_release(rib, set);
    return true;
}

static void free_table(void *table)
{
    prefix_table_free(table);
    free(table);
}

static void drop_vrf(struct rib *rib, struct rib_vrf *vrf)
{
    const struct vrf *gone = vrf->running;
    vrf->running = NULL;
    vrf_walk_slots(gone, NULL, drop_prefix, rib);
    for (size_t i = 0; i < COUNT_OF(gone->tables); i++)
        retire_with(free_table, memory_copy(&gone->tables[i], sizeof(gone->tables[i])));
}

/* The two routers share the nodes of each table. Those that the new one replaces are only retired. */
static void hand_tables_on(struct rib *rib, const struct router *previous)
{
    struct router *router = rib->router;
    struct rib_vrf **before = rib->by_index;
    rib->by_index = memory_new(router->config->vrfs.count * sizeof(void *));
    for (size_t i = 0; i < router->config->vrfs.count; i++) {
        struct rib_vrf *vrf = rib->by_index[i] = rib_vrf_get(rib, router->vrfs[i].config->name);
        const struct vrf *old = vrf->running;
        vrf->running = &router->vrfs[i];
        if (old)
            memcpy(vrf->running->tables, old->tables, sizeof(old->tables));
        else
            candidates_follow_vrf(rib, vrf);
    }
    for (size_t i = 0; previous && i < previous->config->vrfs.count; i++) {
        if (before[i]->running != &previous->vrfs[i])
            continue;
        drop_vrf(rib, before[i]);
        candidates_follow_vrf(rib, before[i]);
    }
    free(before);
}

struct router *router_build(struct config *config, const struct router *previous)
{
    struct rib *rib = previous ? previous->rib : rib_new();
    changes_interrupt(rib);
    if (previous)
        rib_publish(rib);
    overrides_prune(rib);
    VECTOR_FREE(&rib->outcome.switched);
    VECTOR_FREE(&rib->outcome.switched_peers);
    rib->outcome = (struct reload_outcome){0};

    struct router *router = rib->router = router_new(config, previous);
    router->rib = rib;
    rib->has_two_routers = previous;
    unbind(rib);
    hand_tables_on(rib, previous);
    policies_adopt(rib);
    if (previous)
        sid_ranges_follow_config(rib, previous->config);
    for (size_t i = 0; i < config->vrfs.count; i++)
        configured_apply(rib, rib->by_index[i], config->vrfs.items[i], &rib->outcome);
    config_free_routes(config);
    rib_publish(rib);
    if (previous)
        overrides_end(rib, previous);
    rib_vrfs_sweep(rib);
    sid_choose_sources(router);
    return router;
}

void router_keep(struct router *router, const struct config *config)
{
    struct rib *rib = router->rib;
    VECTOR_FREE(&rib->outcome.switched);
    VECTOR_FREE(&rib->outcome.switched_peers);
    rib->outcome = (struct reload_outcome){0};
    if (router->config->route_digest == config->route_digest)
        return;
    router->config->route_digest = config->route_digest;
    changes_interrupt(rib);
    rib_publish(rib);
    for (size_t i = 0; i < config->vrfs.count; i++)
        configured_apply(rib, rib->by_index[i], config->vrfs.items[i], &rib->outcome);
    rib_publish(rib);
}

const struct reload_outcome *router_outcome(const struct router *router)
{
    return &router->rib->outcome;
}

static void rib_free(struct rib *rib)
{
    VECTOR_FREE(&rib->watchers);
    igp_locators_free(rib);
    changes_interrupt(rib);
    rib_publish(rib);
    overrides_free(rib);
    for (size_t i = 0; i < rib->router->config->vrfs.count; i++)
        drop_vrf(rib, rib->by_index[i]);
    policies_free(rib);
    rib_vrfs_sweep(rib);
    hash_free(&rib->vrfs);
    hash_free(&rib->groups);
    VECTOR_FREE(&rib->open_changes);
    VECTOR_FREE(&rib->outcome.switched);
    VECTOR_FREE(&rib->outcome.switched_peers);
    free(rib->by_index);
    free(rib);
}

void router_free(struct router *router)
{
    if (!router)
        return;
    struct rib *rib = router->rib;
    rib->has_two_routers = false;
    path_sets_even_out(rib);
    if (rib->router == router)
        rib_free(rib);
    router_delete(router);
}
