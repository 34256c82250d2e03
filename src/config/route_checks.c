/* Can a route be followed? */
#include "srv6d/config/checks.h"
#include "srv6d/config/routes.h"

static bool refuse_unreached(const struct description *description, const struct ip_addr *next_hop,
                             struct problem *problem)
{
    VECTOR_EACH(vrf, &description->vrfs) {
        const struct port_desc *port = vrf_desc_port_toward(*vrf, next_hop);
        if (port)
            return problem_set(problem,
                               "next hop '%s' is on no port of this VRF; did you mean 'port %s', of VRF %s?",
                               ip_text(next_hop).text, port->name, (*vrf)->name);
    }
    return problem_set(problem, "next hop '%s' is on no port's connected prefix; name its 'port'",
                       ip_text(next_hop).text);
}

bool next_hop_check(const struct description *description, const struct ip_addr *next_hop,
                    const struct port_desc *named, const struct port_desc *found, struct problem *problem)
{
    if (!named && ip_is_link_local(next_hop))
        return problem_set(problem, "next hop '%s' is link-local, so it needs a 'port'",
                           ip_text(next_hop).text);
    if (!found)
        return refuse_unreached(description, next_hop, problem);
    VECTOR_EACH(own, &found->addresses) {
        if (found->type != PORT_TUN && SAME(&own->addr, next_hop))
            return problem_set(problem, "next hop '%s' is this node's own address on port %s",
                               ip_text(next_hop).text, found->name);
    }
    return true;
}

bool route_check_prefix(struct ip_prefix *prefix, const struct route_target *target, struct problem *problem)
{
    if (!prefix->addr.family)
        prefix->addr.family = target->gateway.family ? target->gateway.family : target->via.family;
    if (!prefix->addr.family)
        return problem_set(problem, "'default' could be either family here; write ::/0 or 0.0.0.0/0");
    /* An IP Prefix route has room only for a gateway of its own family: RFC 9136 3.1. */
    if (target->gateway.family && target->gateway.family != prefix->addr.family)
        return problem_set(problem, "gateway '%s' is not of the family of %s", ip_text(&target->gateway).text,
                           prefix_text(prefix).text);
    return true;
}

bool route_check_target(const struct description *description, const struct vrf_desc *vrf,
                        const struct route_target *target, bool ports_known, struct problem *problem)
{
    if (target->vrf == vrf)
        return problem_set(problem, "'vrf %s' leaks the VRF into itself: that is a loop", vrf->name);
    if (!policy_check_packing(target->policy, IS_ZERO(&target->sid) ? NULL : &target->sid, problem))
        return false;
    const struct ip_addr *next_hop = route_target_next_hop(target);
    if (!next_hop->family)
        return true;
    const struct port_desc *port = route_target_port(description, vrf, target);
    return (!port && !ports_known) || next_hop_check(description, next_hop, target->port, port, problem);
}
