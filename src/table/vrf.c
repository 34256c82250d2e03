#include "srv6d/table/vrf.h"

const struct route *vrf_lookup(const struct vrf *vrf, const struct ip_addr *addr)
{
    return prefix_table_lookup(&vrf->tables[family_index(addr->family)], prefix_key(addr));
}

const struct route *vrf_exact(const struct vrf *vrf, const struct ip_prefix *prefix)
{
    return prefix_table_exact(&vrf->tables[family_index(prefix->addr.family)], prefix);
}

bool vrf_walk(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit, void *context)
{
    if (after && after->addr.family == FAMILY_IP6)
        return prefix_table_walk(&vrf->tables[1], FAMILY_IP6, after, visit, context);
    return prefix_table_walk(&vrf->tables[0], FAMILY_IP4, after, visit, context) &&
           prefix_table_walk(&vrf->tables[1], FAMILY_IP6, NULL, visit, context);
}

const struct ip_addr *vrf_own_address(const struct vrf *vrf, const struct port_desc *first, unsigned family)
{
    const struct ip_addr *addr = address_list_find(&vrf->desc->addresses, family);
    if (!addr && first && first->vrf == vrf->desc)
        addr = port_desc_address(first, family);
    for (size_t i = 0; !addr && i < vrf->desc->ports.count; i++)
        addr = port_desc_address(vrf->desc->ports.items[i], family);
    return addr;
}

const struct route *vrf_drafted(const struct vrf *vrf, const struct ip_prefix *prefix)
{
    return prefix_table_get(&vrf->tables[family_index(prefix->addr.family)], prefix);
}

static struct route_edit set_paths(struct router *router, struct vrf *vrf, const struct ip_prefix *prefix,
                                   struct path *const *paths, size_t count)
{
    struct route_edit edit = {.table = &vrf->tables[family_index(prefix->addr.family)]};
    edit.after = count ? route_get(router, paths, count) : NULL;
    edit.before = (struct route *)prefix_table_set(edit.table, prefix, edit.after);
    return edit;
}

bool vrf_add_path(struct router *router, struct vrf *vrf, const struct ip_prefix *prefix, struct path *path,
                  struct route_edit *edit)
{
    const struct route *route = vrf_drafted(vrf, prefix);
    size_t count = route ? route->count : 0, place = 0;
    struct path *paths[count + 1];
    for (size_t i = 0; i < count; i++) {
        if (route->paths[i] == path)
            return false;
        bool stays_before = route->paths[i]->rank <= path->rank;
        paths[stays_before ? i : i + 1] = route->paths[i];
        place += stays_before;
    }
    paths[place] = path;
    *edit = set_paths(router, vrf, prefix, paths, count + 1);
    return true;
}

bool vrf_remove_paths(struct router *router, struct vrf *vrf, const struct ip_prefix *prefix,
                      path_filter *chosen, const void *context, struct route_edit *edit)
{
    const struct route *route = vrf_drafted(vrf, prefix);
    if (!route)
        return false;
    struct path *kept[route->count];
    size_t count = 0;
    for (size_t i = 0; i < route->count; i++)
        if (!chosen(context, route->paths[i]))
            kept[count++] = route->paths[i];
    if (count == route->count)
        return false;
    *edit = set_paths(router, vrf, prefix, kept, count);
    return true;
}
