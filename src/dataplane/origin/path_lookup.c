/* Finds the port, next hop and source address for this node's own packets. */
#include "srv6d/dataplane/origin/path_lookup.h"

#include "srv6d/dataplane/forward/next_hop.h"

static struct egress egress_by(struct forwarder *forwarder, const struct port *port,
                               const struct ip_addr *next_hop)
{
    return (struct egress){port, *next_hop, !port || next_hop_is_reachable(forwarder, port, next_hop)};
}

static bool leads_out(const struct path *path)
{
    enum route_kind kind = path->target.kind;
    return kind == ROUTE_NEXT_HOP || kind == ROUTE_CONNECTED || kind == ROUTE_ENCAP || kind == ROUTE_LEAK;
}

/* The first path that works, else one whose port is up. */
static bool follow(struct forwarder *forwarder, const struct route *route, const struct ip_addr *to,
                   struct egress *egress)
{
    bool found = false;
    for (size_t i = 0; i < route->count && leads_out(route->paths[i]) && !(found && egress->is_answered);
         i++) {
        const struct path *path = route->paths[i];
        struct egress other = egress_by(forwarder, path->port, path->next_hop.family ? &path->next_hop : to);
        if (!found || other.is_answered || !port_is_up(egress->port))
            *egress = other;
        found = true;
    }
    return found;
}

bool egress_find(struct forwarder *forwarder, const struct vrf *vrf, const struct port *link,
                 const struct ip_addr *to, struct egress *egress, struct problem *problem)
{
    const struct route *route = link ? NULL : vrf_lookup(vrf, to);
    if (link)
        *egress = egress_by(forwarder, link, to);
    else if (!route)
        return problem_set(problem, "no route to %s in VRF %s", ip_text(to).text, vrf->config->name);
    else if (!follow(forwarder, route, to, egress))
        return problem_set(problem, "no route to %s: in VRF %s it matches a %s route", ip_text(to).text,
                           vrf->config->name, route_kind_name(route->paths[0]->target.kind));
    return !egress->port || port_is_up(egress->port) ||
           problem_set(problem, "no route to %s: port %s is down", ip_text(to).text,
                       egress->port->config->name);
}

static const struct ip_prefix *subnet_of(const struct port *port, const struct ip_addr *address)
{
    VECTOR_EACH(own, &port->config->addresses) {
        struct ip_prefix subnet = prefix_of(&own->addr, own->length);
        if (prefix_contains(&subnet, address))
            return own;
    }
    return NULL;
}

struct ip_addr egress_source_on(const struct port *port, const struct ip_addr *neighbor)
{
    if (ip_is_link_local(neighbor))
        return ip_from6(&port->link_local);
    const struct ip_prefix *subnet = subnet_of(port, neighbor);
    const struct ip_addr *own = subnet ? &subnet->addr : port_config_address(port->config, neighbor->family);
    return own ? *own : (struct ip_addr){0};
}

bool address_is_on_link(const struct port *port, const struct ip_addr *address)
{
    return ip_is_link_local(address) || subnet_of(port, address);
}
