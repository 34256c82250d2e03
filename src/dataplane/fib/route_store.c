/*
 * Makes paths and routes, and counts their references. Equal ones are shared, except that a lasting path
 * straight to its SID is a *direct* one. A PE may give each of its routes such a SID, so these are in no
 * table, share their details, and lie in one block with the route that has only them.
 */
#include "srv6d/dataplane/fib/route.h"

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/lib/retire.h"
#include "srv6d/lib/slab.h"

struct shared_path {
    struct hash_link link;
    size_t references;
    struct path path;
    struct path_details details;
};

struct shared_details {
    struct hash_link link;
    size_t references;
    struct path_details details;
};

struct shared_route {
    struct hash_link link;
    struct route route;
};

static bool is_direct(const struct path *path)
{
    return path->is_lasting && !path->details->steering;
}

static struct shared_path *shared_path_of(const struct path *path)
{
    return caa_container_of(path, struct shared_path, path);
}

#define LONE_ROUTE_SIZE (sizeof(struct route) + sizeof(struct path *))

/* Its references are the direct path's too. */
static struct route *lone_route_of(struct path *path)
{
    return (struct route *)((char *)path - LONE_ROUTE_SIZE);
}

static struct path_details details_of(const struct router *router, const struct path_model *model)
{
    const struct route_target *target = &model->target;
    return (struct path_details){.steering = model->steering,
                                 .port = target->port,
                                 .policy = target->policy,
                                 .vrf = target->vrf ? &router->vrfs[target->vrf->index] : NULL,
                                 .via = target->via,
                                 .gateway = target->gateway,
                                 .rd = target->rd,
                                 .esi = target->esi,
                                 .code_point = model->code_point};
}

static void path_init(struct router *router, struct path *path, const struct path_model *model,
                      const struct path_details *details)
{
    const struct route_target *target = &model->target;
    const struct ip6_addr *sid = IS_ZERO(&target->sid) ? NULL : &target->sid;
    *path = (struct path){.port = model->port,
                          .target = {target->weight, target->kind, target->backup, target->bfd},
                          .rank = model->rank,
                          .preference = model->preference,
                          .origin = model->origin,
                          .has_sid = sid,
                          .is_lasting = model->is_lasting,
                          .next_hop = *route_target_next_hop(target),
                          .sid = model->sid,
                          .details = details};
    router->bfd_path_changes += target->bfd;
    if (path->details->steering) {
        steering_attach(path->details->steering, &path->tunnel, sid, REDUCED_BY_POLICY);
    } else if (target->policy) {
        struct segment_list repair = path_segments(path);
        path->tunnel = tunnel_new(&router->state->tunnel_ends, &repair, sid, true);
    } else if (sid) {
        path->tunnel = tunnel_direct(&router->state->tunnel_ends, sid);
    }
}

static const struct path_details *details_get(struct hash_table *table, const struct path_details *wanted)
{
    uint64_t hash = hash_bytes(0, wanted, sizeof(*wanted));
    HASH_EACH_MATCH(link, table, hash) {
        struct shared_details *known = caa_container_of(link, struct shared_details, link);
        if (SAME(&known->details, wanted)) {
            known->references++;
            return &known->details;
        }
    }
    struct shared_details *shared = NEW(struct shared_details);
    *shared = (struct shared_details){.references = 1, .details = *wanted};
    hash_insert(table, &shared->link, hash);
    hash_grow(table);
    return &shared->details;
}

static void details_release(struct hash_table *table, const struct path_details *details)
{
    struct shared_details *shared = caa_container_of(details, struct shared_details, details);
    if (--shared->references)
        return;
    hash_remove(table, &shared->link);
    retire(shared);
}

static struct path *direct_path_new(struct router *router, const struct path_model *model)
{
    struct route *route = slab_new(LONE_ROUTE_SIZE + sizeof(struct path));
    struct path *path = (struct path *)((char *)route + LONE_ROUTE_SIZE);
    struct path_details details = details_of(router, model);
    *route = (struct route){.references = 1, .count = 1};
    route->paths[0] = path;
    path_init(router, path, model, details_get(&router->state->path_details, &details));
    return path;
}

static uint64_t standing_of(const struct path_model *model)
{
    return (uint64_t)model->rank << 40 | (uint64_t)model->preference << 32 | (uint32_t)model->origin << 16 |
           model->code_point;
}

/* Paths are walked in the order of this, so no address in memory goes into it. */
static uint64_t hash_of(const struct path_model *model)
{
    const struct route_target *target = &model->target;
    uint64_t hash = hash_mix(standing_of(model), model->port ? model->port->id : 0);
    hash = hash_mix(hash, model->sid ? model->sid->id : 0);
    hash = hash_mix(hash, target->vrf ? target->vrf->index + 1 : 0);
    hash = hash_mix(hash, model->steering ? model->steering->link.hash : 0);
    if (target->policy)
        hash = hash_bytes(hash + target->policy->index, target->policy->segments.items,
                          target->policy->segments.count * sizeof(struct ip6_addr));
    size_t after_pointers = offsetof(struct route_target, weight);
    return hash_bytes(hash, (const char *)target + after_pointers, sizeof(*target) - after_pointers);
}

static bool is_made_from(const struct path *path, const struct path_model *model)
{
    struct path_model own = path_model_of(path);
    return own.port == model->port && own.sid == model->sid && own.steering == model->steering &&
           standing_of(&own) == standing_of(model) && SAME(&own.target, &model->target);
}

static struct hash_table *paths_of(struct router *router, bool is_lasting)
{
    return is_lasting ? &router->state->lasting_paths : &router->paths;
}

static struct hash_table *routes_of(struct router *router, bool is_lasting)
{
    return is_lasting ? &router->state->lasting_routes : &router->routes;
}

static struct path *path_share(struct path *path)
{
    if (is_direct(path))
        lone_route_of(path)->references++;
    else
        shared_path_of(path)->references++;
    return path;
}

struct path *path_get(struct router *router, const struct path_model *model)
{
    if (model->is_lasting && !model->steering)
        return direct_path_new(router, model);
    struct hash_table *table = paths_of(router, model->is_lasting);
    uint64_t hash = hash_of(model);
    HASH_EACH_MATCH(link, table, hash) {
        struct path *known = &caa_container_of(link, struct shared_path, link)->path;
        if (is_made_from(known, model))
            return path_share(known);
    }
    struct shared_path *shared = NEW(struct shared_path);
    shared->details = details_of(router, model);
    path_init(router, &shared->path, model, &shared->details);
    hash_insert(table, &shared->link, hash);
    hash_grow(table);
    return path_share(&shared->path);
}

void path_release(struct router *router, struct path *path)
{
    if (is_direct(path) ? --lone_route_of(path)->references : --shared_path_of(path)->references)
        return;
    router->bfd_path_changes += path->target.bfd;
    steering_detach(router->state, path->tunnel);
    if (is_direct(path)) {
        details_release(&router->state->path_details, path->details);
        retire_with(slab_free, lone_route_of(path));
    } else {
        hash_remove(paths_of(router, path->is_lasting), &shared_path_of(path)->link);
        retire(shared_path_of(path));
    }
}

/* A router frees its own routes whatever refers to them, so those are always in its table. */
static bool is_lone(bool is_lasting, struct path *const *paths, size_t count)
{
    return is_lasting && count == 1 && is_direct(paths[0]);
}

struct route *route_get(struct router *router, bool is_lasting, struct path *const *paths, size_t count)
{
    if (is_lone(is_lasting, paths, count))
        return lone_route_of(path_share(paths[0]));
    struct hash_table *table = routes_of(router, is_lasting);
    size_t size = count * sizeof(void *);
    uint64_t hash = hash_bytes(0, paths, size);
    HASH_EACH_MATCH(link, table, hash) {
        struct route *route = &caa_container_of(link, struct shared_route, link)->route;
        if (route->count == count && !memcmp(route->paths, paths, size)) {
            route->references++;
            return route;
        }
    }
    struct shared_route *shared = memory_new(sizeof(*shared) + size);
    struct route *route = &shared->route;
    route->references = 1;
    for (; route->count < count; route->count++)
        route->paths[route->count] = path_share(paths[route->count]);
    hash_insert(table, &shared->link, hash);
    hash_grow(table);
    return route;
}

void route_release(struct router *router, bool is_lasting, struct route *route)
{
    if (route && is_lone(is_lasting, route->paths, route->count)) {
        path_release(router, route->paths[0]);
        return;
    }
    if (!route || --route->references)
        return;
    struct shared_route *shared = caa_container_of(route, struct shared_route, route);
    hash_remove(routes_of(router, is_lasting), &shared->link);
    for (size_t i = 0; i < route->count; i++)
        path_release(router, route->paths[i]);
    retire(shared);
}

const struct path *router_next_path(const struct router *router, const struct path *path)
{
    struct hash_link *link = hash_next(&router->paths, path ? &shared_path_of(path)->link : NULL);
    return link ? &caa_container_of(link, struct shared_path, link)->path : NULL;
}

void routes_free(struct router *router)
{
    for (struct hash_link *link = hash_next(&router->routes, NULL), *next; link; link = next) {
        struct route *route = &caa_container_of(link, struct shared_route, link)->route;
        next = hash_next(&router->routes, link);
        route->references = 1;
        route_release(router, false, route);
    }
    for (struct hash_link *link = hash_next(&router->paths, NULL), *next; link; link = next) {
        struct shared_path *shared = caa_container_of(link, struct shared_path, link);
        next = hash_next(&router->paths, link);
        shared->references = 1;
        path_release(router, &shared->path);
    }
    hash_free(&router->routes);
    hash_free(&router->paths);
}
