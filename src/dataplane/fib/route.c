/* Shares equal paths and routes, and counts their references. */
#include "srv6d/dataplane/fib/route.h"

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/lib/retire.h"

static const struct {
    const char *name;
    enum rank rank;
} kinds[] = {
    [ROUTE_NEXT_HOP] = {"via", RANK_STATIC},
    [ROUTE_ENCAP] = {"encap", RANK_STATIC},
    [ROUTE_LEAK] = {"leak", RANK_STATIC},
    [ROUTE_BLACKHOLE] = {"blackhole", RANK_STATIC},
    [ROUTE_UNREACHABLE] = {"unreachable", RANK_STATIC},
    [ROUTE_PROHIBIT] = {"prohibit", RANK_STATIC},
    [ROUTE_CONNECTED] = {"connected", RANK_CONNECTED},
    [ROUTE_LOCAL] = {"local", RANK_LOCAL},
    [ROUTE_BROADCAST] = {"broadcast", RANK_LOCATOR},
    [ROUTE_SID] = {"sid", RANK_SID},
    [ROUTE_LOCATOR] = {"locator", RANK_LOCATOR},
};

const char *route_kind_name(enum route_kind kind)
{
    return kinds[kind].name;
}

bool route_kind_leads_on(enum route_kind kind)
{
    return kind == ROUTE_NEXT_HOP || kind == ROUTE_CONNECTED || kind == ROUTE_ENCAP || kind == ROUTE_LEAK;
}

enum rank route_target_rank(const struct route_target *target)
{
    return target->backup ? RANK_BACKUP : kinds[target->kind].rank;
}

const char *const origin_names[ORIGIN_COUNT] = {"connected", "static", "control", "bgp", "isis"};

struct segment_list path_segments(const struct path *path)
{
    const struct policy_config *repair = path->steering ? NULL : path->target.policy;
    return repair ? policy_written_list(repair, &repair->segments) : tunnel_list(path->tunnel);
}

const struct path *route_numbered_path(const struct route *route, unsigned number,
                                       const struct tunnel **tunnel)
{
    for (size_t i = 0; number && i < route->count; i++) {
        *tunnel = tunnel_numbered(route->paths[i]->tunnel, &number);
        if (!number)
            return route->paths[i];
    }
    return NULL;
}

static struct path *path_new(struct router *router, const struct path *model)
{
    struct path *path = memory_copy(model, sizeof(*model));
    const struct route_target *target = &path->target;
    const struct ip6_addr *sid = IS_ZERO(&target->sid) ? NULL : &target->sid;
    path->references = 1;
    router->bfd_path_changes += target->bfd;
    path->next_hop = *route_target_next_hop(target);
    path->vrf = target->vrf ? &router->vrfs[target->vrf->index] : NULL;
    path->tunnel = NULL;
    if (path->steering) {
        steering_attach(path->steering, &path->tunnel, sid, REDUCED_BY_POLICY);
    } else if (target->policy || sid) {
        struct segment_list repair = path_segments(path);
        path->tunnel = tunnel_new(&router->state->tunnel_ends, &repair, sid, true);
    }
    return path;
}

static uint64_t standing_of(const struct path *path)
{
    return (uint64_t)path_order(path) << 32 | (uint32_t)path->origin << 16 | path->code_point;
}

/* Paths are walked in the order of this, so no address in memory goes into it. */
static uint64_t path_hash(const struct path *path)
{
    const struct route_target *target = &path->target;
    uint64_t hash = hash_mix(standing_of(path), path->port ? path->port->id : 0);
    hash = hash_mix(hash, path->sid ? path->sid->id : 0);
    hash = hash_mix(hash, target->vrf ? target->vrf->index + 1 : 0);
    hash = hash_mix(hash, path->steering ? path->steering->link.hash : 0);
    if (target->policy)
        hash = hash_bytes(hash + target->policy->index, target->policy->segments.items,
                          target->policy->segments.count * sizeof(struct ip6_addr));
    size_t after_pointers = offsetof(struct route_target, weight);
    return hash_bytes(hash, (const char *)target + after_pointers, sizeof(*target) - after_pointers);
}

static struct hash_table *paths_like(struct router *router, const struct path *path)
{
    return path->is_lasting ? &router->state->lasting_paths : &router->paths;
}

static struct hash_table *routes_of(struct router *router, bool is_lasting)
{
    return is_lasting ? &router->state->lasting_routes : &router->routes;
}

struct path *path_get(struct router *router, const struct path *model)
{
    struct hash_table *table = paths_like(router, model);
    uint64_t hash = path_hash(model);
    HASH_EACH_MATCH(link, table, hash) {
        struct path *path = caa_container_of(link, struct path, link);
        if (path->port == model->port && path->sid == model->sid && path->steering == model->steering &&
            standing_of(path) == standing_of(model) && SAME(&path->target, &model->target)) {
            path->references++;
            return path;
        }
    }
    struct path *path = path_new(router, model);
    hash_insert(table, &path->link, hash);
    hash_grow(table);
    return path;
}

void path_release(struct router *router, struct path *path)
{
    if (--path->references)
        return;
    hash_remove(paths_like(router, path), &path->link);
    router->bfd_path_changes += path->target.bfd;
    steering_detach(router->state, path->tunnel);
    retire(path);
}

struct route *route_get(struct router *router, bool is_lasting, struct path *const *paths, size_t count)
{
    struct hash_table *table = routes_of(router, is_lasting);
    size_t size = count * sizeof(void *);
    uint64_t hash = hash_bytes(0, paths, size);
    HASH_EACH_MATCH(link, table, hash) {
        struct route *route = caa_container_of(link, struct route, link);
        if (route->count == count && !memcmp(route->paths, paths, size)) {
            route->references++;
            return route;
        }
    }
    struct route *route = memory_new(sizeof(*route) + size);
    route->references = 1;
    for (; route->count < count; route->count++) {
        route->paths[route->count] = paths[route->count];
        paths[route->count]->references++;
    }
    hash_insert(table, &route->link, hash);
    hash_grow(table);
    return route;
}

void route_release(struct router *router, bool is_lasting, struct route *route)
{
    if (!route || --route->references)
        return;
    hash_remove(routes_of(router, is_lasting), &route->link);
    for (size_t i = 0; i < route->count; i++)
        path_release(router, route->paths[i]);
    retire(route);
}

void routes_free(struct router *router)
{
    for (struct hash_link *link = hash_next(&router->routes, NULL), *next; link; link = next) {
        struct route *route = caa_container_of(link, struct route, link);
        next = hash_next(&router->routes, link);
        route->references = 1;
        route_release(router, false, route);
    }
    for (struct hash_link *link = hash_next(&router->paths, NULL), *next; link; link = next) {
        struct path *path = caa_container_of(link, struct path, link);
        next = hash_next(&router->paths, link);
        path->references = 1;
        path_release(router, path);
    }
    hash_free(&router->routes);
    hash_free(&router->paths);
}
