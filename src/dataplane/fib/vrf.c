/* A VRF: its two tables, and what it says and sends from. */
#include "srv6d/dataplane/fib/vrf.h"

/* Hands a visitor the routes of the slots that have one. */
struct route_walk {
    const struct vrf *vrf;
    prefix_visitor *visit;
    void *context;
};

static bool visit_slot(void *context, const struct ip_prefix *prefix, const void *slot)
{
    const struct route_walk *walk = context;
    const struct route *route = vrf_route_in(walk->vrf, slot);
    return !route || walk->visit(walk->context, prefix, route);
}

struct match {
    struct ip_prefix *prefix;
    const struct route *route;
};

static bool take_match(void *context, const struct ip_prefix *prefix, const void *route)
{
    struct match *match = context;
    *match->prefix = *prefix;
    match->route = route;
    return false;
}

RARE const struct route *vrf_match(const struct vrf *vrf, const struct ip_addr *addr,
                                   struct ip_prefix *prefix)
{
    struct match match = {prefix, NULL};
    prefix_table_walk_covers(&vrf->tables[family_index(addr->family)], addr, visit_slot,
                             &(struct route_walk){vrf, take_match, &match});
    return match.route;
}

const struct route *vrf_lookup(const struct vrf *vrf, const struct ip_addr *addr)
{
    const struct route_slot *slot =
        prefix_table_lookup(&vrf->tables[family_index(addr->family)], prefix_key(addr));
    const struct route *route = vrf_route_in(vrf, slot);
    return route || !slot ? route : vrf_match(vrf, addr, &(struct ip_prefix){0});
}

const struct route *vrf_exact(const struct vrf *vrf, const struct ip_prefix *prefix)
{
    return vrf_route_in(vrf, prefix_table_exact(&vrf->tables[family_index(prefix->addr.family)], prefix));
}

bool vrf_walk(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit, void *context)
{
    return vrf_walk_slots(vrf, after, visit_slot, &(struct route_walk){vrf, visit, context});
}

bool vrf_walk_slots(const struct vrf *vrf, const struct ip_prefix *after, prefix_visitor *visit,
                    void *context)
{
    if (after && after->addr.family == FAMILY_IP6)
        return prefix_table_walk(&vrf->tables[1], FAMILY_IP6, after, visit, context);
    return prefix_table_walk(&vrf->tables[0], FAMILY_IP4, after, visit, context) &&
           prefix_table_walk(&vrf->tables[1], FAMILY_IP6, NULL, visit, context);
}

const struct ip_addr *vrf_own_address(const struct vrf *vrf, const struct port_config *first, unsigned family)
{
    const struct ip_addr *addr = address_list_find(&vrf->config->addresses, family);
    if (!addr && first && first->vrf == vrf->config)
        addr = port_config_address(first, family);
    for (size_t i = 0; !addr && i < vrf->config->ports.count; i++)
        addr = port_config_address(vrf->config->ports.items[i], family);
    return addr;
}
