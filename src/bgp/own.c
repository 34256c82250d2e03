#include "srv6d/bgp/routes.h"

enum {
    BACKUP_LOCAL_PREF = BGP_DEFAULT_LOCAL_PREF / 2
};

static bool is_whole_network(const struct port_desc *port, const struct ip_prefix *prefix)
{
    VECTOR_EACH(own, &port->addresses)
        if (SAME(own, prefix))
            return true;
    return false;
}

/* The word of `announce` that covers the path, or zero. */
static enum announce kind_of(const struct vrf *vrf, const struct path *path, const struct ip_prefix *prefix)
{
    if (path_is_written(path))
        return path->origin == ORIGIN_STATIC ? ANNOUNCE_STATIC : ANNOUNCE_CONTROL;
    if (path->target.kind == ROUTE_LOCATOR)
        return ANNOUNCE_LOCATOR;
    if (path->target.kind == ROUTE_LOCAL && !path->target.port)
        return vrf_is_default(vrf) ? ANNOUNCE_ADDRESS : ANNOUNCE_CONNECTED;
    if (path->target.kind == ROUTE_LOCAL)
        return is_whole_network(path->target.port, prefix) ? ANNOUNCE_CONNECTED : 0;
    return path->target.kind == ROUTE_CONNECTED ? ANNOUNCE_CONNECTED : 0;
}

static bool is_alive(const struct bgp_speaker *speaker, const struct path *path)
{
    const struct next_hop_watch *watch = &speaker->router->state->next_hops;
    return !path->port ||
           (port_is_up(path->port) &&
            (!path->target.bfd || next_hop_health(watch, path->port->id, &path->next_hop) == NEXT_HOP_ALIVE));
}

static const struct path *announced_path(const struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                                         const struct ip_prefix *prefix, const struct route *route)
{
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        vrf->has_bfd_routes |= path->target.bfd;
        if (kind_of(vrf->running, path, prefix) & vrf->running->desc->bgp.announce && is_alive(speaker, path))
            return path;
    }
    return NULL;
}

static void update_prefix(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_prefix *prefix,
                          const struct route *route)
{
    struct bgp_table *table = &vrf->tables[family_index(prefix->addr.family)];
    struct bgp_key key = bgp_key_make(table->family, prefix, NULL);
    const struct path *own = announced_path(speaker, vrf, prefix, route);
    if (!own) {
        if (vrf->own->received)
            bgp_route_withdraw(speaker, table, key.bytes, vrf->own);
        return;
    }
    struct bgp_draft draft;
    bgp_draft_open(&draft, NULL);
    if (own->rank == RANK_BACKUP)
        draft.values.local_pref = BACKUP_LOCAL_PREF;
    struct bgp_attributes *attributes = bgp_attributes_intern(&speaker->attributes, &draft);
    struct bgp_path *path = bgp_path_get(
        speaker, table->family,
        (struct bgp_path_key){.source = vrf->own, .received = attributes, .attributes = attributes});
    bgp_route_set(speaker, table, key.bytes, path);
    bgp_path_release(speaker, path);
    bgp_attributes_release(&speaker->attributes, attributes);
}

void bgp_own_rescan(struct bgp_vrf *vrf)
{
    vrf->scanning = vrf->running && (vrf->running->desc->bgp.announce || vrf->own->received);
    vrf->scanned = (struct ip_prefix){0};
}

struct scan {
    struct bgp_speaker *speaker;
    struct bgp_vrf *vrf;
    size_t *budget;
};

static bool visit(void *context, const struct ip_prefix *prefix, const void *route)
{
    struct scan *scan = context;
    update_prefix(scan->speaker, scan->vrf, prefix, route);
    scan->vrf->scanned = *prefix;
    return --*scan->budget;
}

void bgp_own_update(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget)
{
    for (; vrf->running && vrf->own_changes.count && *budget; --*budget) {
        const struct ip_prefix *prefix = &vrf->own_changes.items[--vrf->own_changes.count];
        update_prefix(speaker, vrf, prefix, vrf_exact(vrf->running, prefix));
    }
    if (!vrf->running || !vrf->own_changes.count)
        VECTOR_FREE(&vrf->own_changes);
    if (vrf->scanning && *budget) {
        struct ip_prefix after = vrf->scanned;
        vrf->scanning = !vrf_walk(vrf->running, after.addr.family ? &after : NULL, visit,
                                  &(struct scan){speaker, vrf, budget});
    }
}
