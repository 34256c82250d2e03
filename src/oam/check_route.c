/* Validation of a prefix: C-Types 4, 5 and 13. */
#include "srv6d/oam/responder.h"

bool check_rd(const struct question *question, const struct optional_rd *held, const char *kind,
              const char *name)
{
    if (!held->given)
        return check_fails(question, "the SID is bound to %s %s, which has no RD", kind, name);
    return SAME(&held->value, &question->object->rd) ||
           check_fails(question, "the SID is bound to %s %s, whose RD is %s", kind, name,
                       rd_text(&held->value).text);
}

const struct vrf *check_service_vrf(const struct question *question, unsigned family)
{
    const struct sid *sid = question->sid;
    return sid && behavior_carries(sid->behavior, family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6) ? sid->vrf
                                                                                                : NULL;
}

/* Where a path over IRB leads: to its segment, or to its next hop's MAC. False if that is not known. */
static bool locate(const struct evi *evi, const struct path *path, struct mac_location *location)
{
    const struct binding *binding = binding_find(evi->table, 0, &path->next_hop);
    const struct mac_entry *host = binding ? mac_find(evi->table, binding->key) : NULL;
    bool by_segment = !IS_ZERO(&path->target.esi);
    if (by_segment || host)
        *location =
            by_segment ? (struct mac_location){.place = MAC_AT_ESI, .esi = path->target.esi} : host->location;
    return by_segment || host;
}

/* An IRB port never loses carrier; what counts is the customer's port behind it. */
static bool port_serves(const struct path *path)
{
    const struct evi *evi = path->port->evi;
    struct mac_location location;
    if (!port_is_up(path->port) || !evi)
        return port_is_up(path->port);
    if (locate(evi, path, &location)) {
        const struct port *port = evi_local_port(evi, &location, 0);
        return port && port_is_up(port);
    }
    VECTOR_EACH(member, &evi->ports)
        if (port_is_up(*member))
            return true;
    return false;
}

/* As in forwarding. ARP and ND do not count: they notice nothing once the traffic has gone elsewhere. */
static bool bfd_bars(const struct question *question, const struct path *path)
{
    if (!path->port)
        return false;
    enum next_hop_health health =
        next_hop_health(&question->router->state->next_hops, path->port->id, &path->next_hop);
    return path->rank >= RANK_CONNECTED &&
           (health == NEXT_HOP_FALLEN || (path->target.bfd && health != NEXT_HOP_ALIVE));
}

static bool holds_locally(const struct question *question, const struct vrf *vrf, const struct route *route,
                          unsigned leaks);

static bool path_is_local(const struct question *question, const struct vrf *vrf, const struct path *path,
                          unsigned leaks)
{
    const char *name = vrf->desc->name;
    const struct validation_object *asked = question->object;
    struct address_text prefix = prefix_text(&asked->prefix);
    enum route_kind kind = path->target.kind;
    if (kind == ROUTE_LEAK && leaks)
        return holds_locally(question, path->vrf, vrf_lookup(path->vrf, &asked->prefix.addr), leaks - 1);
    if (kind == ROUTE_ENCAP)
        return check_fails(question, "VRF %s sends %s back into the core", name, prefix.text);
    if (kind != ROUTE_NEXT_HOP && kind != ROUTE_CONNECTED && kind != ROUTE_LOCAL)
        return check_fails(question, "VRF %s has a %s route for %s", name, route_kind_name(kind),
                           prefix.text);
    if (path->port && !port_serves(path))
        return check_fails(question,
                           path->port->evi ? "VRF %s has %s behind %s, on no local port that is up"
                                           : "VRF %s has %s on port %s, which is down",
                           name, prefix.text, path->port->desc->name);
    if (bfd_bars(question, path))
        return check_fails(question, "VRF %s has %s by a next hop whose BFD session is not up", name,
                           prefix.text);
    if (asked->type == VALIDATE_EVPN_PREFIX &&
        !(SAME(&asked->esi, &path->target.esi) && SAME(&asked->address, &path->target.gateway)))
        return check_fails(question, "VRF %s has %s with ESI %s and gateway %s", name, prefix.text,
                           esi_text(&path->target.esi).text, ip_text(&path->target.gateway).text);
    return true;
}

/* Later ranks count only while every path before them is down, by its port or by BFD, as in forwarding. */
static bool holds_locally(const struct question *question, const struct vrf *vrf, const struct route *route,
                          unsigned leaks)
{
    if (!route)
        return check_fails(question, "VRF %s has no route for %s", vrf->desc->name,
                           prefix_text(&question->object->prefix).text);
    bool rank_forwards = false;
    for (size_t i = 0; i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (i && path_order(path) != path_order(route->paths[i - 1]) && rank_forwards)
            break;
        if (path_is_local(question, vrf, path, leaks))
            return true;
        rank_forwards |= !path->port || (port_is_up(path->port) && !bfd_bars(question, path));
    }
    return false;
}

static bool vrf_holds_prefix(const struct question *question, const struct vrf *vrf)
{
    enum {
        LEAKS_FOLLOWED = 2
    };
    const struct ip_prefix *asked = &question->object->prefix;
    const struct port *own_port = question->sid->port;
    struct ip_prefix clean = prefix_of(&asked->addr, asked->length);
    if (!SAME(&clean, asked))
        return check_fails(question, "%s has bits set past its length", prefix_text(asked).text);
    if (own_port && !port_is_up(own_port))
        return check_fails(question, "the SID's port %s is down", own_port->desc->name);
    return holds_locally(question, vrf, vrf_exact(vrf, asked), LEAKS_FOLLOWED);
}

bool check_vpn_prefix(const struct question *question)
{
    unsigned family = question->object->prefix.addr.family;
    const struct vrf *vrf = check_service_vrf(question, family);
    if (!vrf)
        return check_wrong_target(question, family == FAMILY_IP4 ? "an IPv4 service" : "an IPv6 service");
    return check_rd(question, &vrf->desc->rd, "VRF", vrf->desc->name) && vrf_holds_prefix(question, vrf);
}

bool check_evpn_prefix(const struct question *question)
{
    const struct evi *evi = question->sid ? question->sid->evi : NULL;
    const struct vrf *vrf =
        evi && evi->irb ? evi->irb->vrf : check_service_vrf(question, question->object->prefix.addr.family);
    if (!vrf)
        return check_wrong_target(question, "a service with a VRF of that family");
    uint32_t tag = evi ? evi->desc->ethernet_tag : 0;
    if (question->object->tag != tag)
        return check_fails(question, "the Ethernet tag is %u", tag);
    return check_rd(question, &vrf->desc->rd, "VRF", vrf->desc->name) && vrf_holds_prefix(question, vrf);
}
