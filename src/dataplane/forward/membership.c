/* The IPv6 addresses that a routed port answers for beside its own (RFC 4291 2.8). */
#include "srv6d/dataplane/forward/membership.h"

#include "srv6d/packet/discovery.h"

/* Of the link and of the site. */
static const struct ip6_addr all_routers[] = {{{0xff, 0x02, [15] = 2}}, {{0xff, 0x05, [15] = 2}}};

static bool is_anycast_of(const struct ip_prefix *own, const struct ip_addr *addr)
{
    struct ip_addr anycast = discovery_subnet_anycast(own);
    return anycast.family && SAME(&anycast, addr);
}

struct ip_addr membership_anycast_owner(const struct port *port, const struct ip_addr *addr)
{
    struct ip_prefix link_local = {ip_from6(&port->link_local), 64};
    VECTOR_EACH(own, &port->config->addresses)
        if (is_anycast_of(own, addr))
            return own->addr;
    return port->framed && is_anycast_of(&link_local, addr) ? link_local.addr : (struct ip_addr){0};
}

bool membership_has_address(const struct port *port, const struct ip_addr *addr)
{
    return port_has_address(port, addr) || membership_anycast_owner(port, addr).family;
}

/* Stops at the first group that `visit` says yes to. A group may come more than once. */
static bool any_group(const struct port *port, bool (*visit)(void *context, struct ip6_addr group),
                      void *context)
{
    /* The second is for the anycast address of every /64, fe80:: among them. */
    if (visit(context, discovery_solicited_node(&port->link_local)) ||
        visit(context, discovery_solicited_node(&(struct ip6_addr){0})) || visit(context, all_routers[0]) ||
        visit(context, all_routers[1]))
        return true;
    VECTOR_EACH(own, &port->config->addresses) {
        struct ip_addr anycast = discovery_subnet_anycast(own);
        if ((own->addr.family == FAMILY_IP6 && visit(context, discovery_solicited_node(&own->addr.v6))) ||
            (anycast.family && visit(context, discovery_solicited_node(&anycast.v6))))
            return true;
    }
    return false;
}

static bool is_wanted(void *wanted, struct ip6_addr group)
{
    return SAME(&group, (const struct ip6_addr *)wanted);
}

bool membership_has_group(const struct port *port, const struct ip6_addr *group)
{
    struct ip6_addr wanted = *group;
    return SAME(group, &IP6_ALL_NODES) || any_group(port, is_wanted, &wanted);
}

static bool collect(void *context, struct ip6_addr group)
{
    group_list *list = context;
    VECTOR_EACH(known, list)
        if (SAME(known, &group))
            return false;
    VECTOR_PUSH(list, group);
    return false;
}

group_list membership_groups(const struct port *port)
{
    group_list list = {0};
    any_group(port, collect, &list);
    return list;
}
