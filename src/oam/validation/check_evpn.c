/* Validation of EVPN's layer 2 state: C-Types 10 to 12 (draft-liu-bess-srv6-evpn-validation 5). */
#include <stdio.h>

#include "srv6d/oam/validation/responder.h"

static bool evi_has_rd(const struct question *question, const struct evi *evi)
{
    char number[12];
    snprintf(number, sizeof(number), "%u", evi->config->number);
    return check_rd(question, &evi->config->rd, "EVI", number);
}

static bool evi_has_tag(const struct question *question, const struct evi *evi)
{
    uint32_t tag = question->object->tag;
    if (!evi->config->vlan_aware)
        return tag == evi->config->ethernet_tag ||
               check_fails(question, "EVI %u has Ethernet tag %u", evi->config->number,
                           evi->config->ethernet_tag);
    return evi_has_vlan(evi, tag) ||
           check_fails(question, "EVI %u has no port with VLAN %u", evi->config->number, tag);
}

static const struct esi *esi_of(const struct port *port)
{
    static const struct esi single_homed;
    return port->segment ? &port->segment->config->esi : &single_homed;
}

static bool port_is_on(const struct question *question, const struct port *port)
{
    if (!SAME(esi_of(port), &question->object->esi))
        return check_fails(question, "port %s has ESI %s", port->config->name, esi_text(esi_of(port)).text);
    return port_is_up(port) || check_fails(question, "port %s is down", port->config->name);
}

static bool port_forwards(const struct question *question, const struct port *port)
{
    return port_is_on(question, port) &&
           (!ethernet_segment_blocks(question->router, port) ||
            check_fails(question, "another PE forwards for port %s's segment", port->config->name));
}

static bool evi_holds_mac(const struct question *question, const struct evi *evi)
{
    const struct validation_object *asked = question->object;
    uint16_t tag = evi_key_tag(evi, asked->tag);
    const struct mac_entry *entry = mac_find(evi->table, (struct mac_key){asked->mac, tag});
    if (!entry || !evi_mac_is_live(evi, entry, question->now))
        return check_fails(question, "EVI %u has no MAC %s", evi->config->number, mac_text(&asked->mac).text);
    const struct port *port = evi_local_port(evi, &entry->location, tag);
    if (!port)
        return check_fails(question, "EVI %u has %s behind another PE", evi->config->number,
                           mac_text(&asked->mac).text);
    return port_forwards(question, port);
}

static bool is_at_mac(const struct question *question, const struct mac_addr *held)
{
    const struct validation_object *asked = question->object;
    if (!held)
        return check_fails(question, "no MAC is known for %s", ip_text(&asked->address).text);
    return SAME(held, &asked->mac) ||
           check_fails(question, "%s is at %s", ip_text(&asked->address).text, mac_text(held).text);
}

static bool evi_holds_binding(const struct question *question, const struct evi *evi)
{
    const struct binding *binding =
        binding_find(evi->table, evi_key_tag(evi, question->object->tag), &question->object->address);
    return is_at_mac(question, binding ? &binding->key.mac : NULL);
}

/* The host must be on a link of this VRF. Its route may come with the RD of the VRF or of the EVI (RFC
 * 9135 5.1). */
static bool vrf_holds_host(const struct question *question, const struct vrf *vrf)
{
    const struct validation_object *asked = question->object;
    const struct route *route = vrf_lookup(vrf, &asked->address);
    const struct path *path = route ? route->paths[0] : NULL;
    if (!path || (path->target.kind != ROUTE_CONNECTED && path->target.kind != ROUTE_NEXT_HOP))
        return check_fails(question, "VRF %s has no local route to %s", vrf->config->name,
                           ip_text(&asked->address).text);
    const struct port *port = path->port;
    const struct evi *evi = port->evi;
    if (!check_leads_to_host(question, port))
        return false;
    if (!(evi && evi_has_rd(question, evi)) &&
        !check_rd(question, &vrf->config->rd, "VRF", vrf->config->name))
        return false;
    if (evi)
        return evi_has_tag(question, evi) && evi_holds_binding(question, evi) && evi_holds_mac(question, evi);
    const struct neighbor *neighbor =
        port->neighbors ? neighbor_find(port->neighbors, &asked->address) : NULL;
    union neighbor_view view = neighbor ? neighbor_view(neighbor) : (union neighbor_view){0};
    if (asked->tag)
        return check_fails(question, "the Ethernet tag is 0");
    return port_is_on(question, port) && is_at_mac(question, view.state >= NEIGHBOR_STALE ? &view.mac : NULL);
}

/* RFC 7432 10.1: the gateway's MAC is announced with each of its addresses, and with no ESI. */
static bool gateway_holds(const struct question *question, const struct port *gateway)
{
    const struct ip_addr *address = &question->object->address;
    return port_is_on(question, gateway) &&
           (!address->family || port_has_address(gateway, address) ||
            check_fails(question, "the gateway does not have the address %s", ip_text(address).text));
}

bool check_evpn_mac(const struct question *question)
{
    const struct evi *evi = question->sid ? question->sid->evi : NULL;
    unsigned family = question->object->address.family;
    if (!evi) {
        const struct vrf *vrf = family ? check_service_vrf(question, family) : NULL;
        return vrf ? vrf_holds_host(question, vrf)
                   : check_wrong_target(question, "a service that holds such a host");
    }
    if (evi->irb && SAME(&question->object->mac, &evi->irb->mac))
        return evi_has_rd(question, evi) && evi_has_tag(question, evi) && gateway_holds(question, evi->irb);
    bool symmetric = evi->irb && !evi->config->asymmetric;
    return evi_has_rd(question, evi) && evi_has_tag(question, evi) && evi_holds_mac(question, evi) &&
           (!family || symmetric || evi_holds_binding(question, evi));
}

bool check_evpn_multicast(const struct question *question)
{
    const struct sid *sid = question->sid;
    if (!sid || sid->behavior != BEHAVIOR_END_DT2M)
        return check_wrong_target(question, "End.DT2M");
    if (!evi_has_rd(question, sid->evi) || !evi_has_tag(question, sid->evi))
        return false;
    VECTOR_EACH(own, &question->router->config->node.addresses)
        if (SAME(own, &question->object->address))
            return true;
    return check_fails(question, "this node's address is %s", ip6_text(&question->router->address).text);
}

/* The draft's 5.3.1 and 5.3.2: the per-ES route, which has the segment's RD or else the service's. */
static bool port_holds_esi(const struct question *question, const struct port *port)
{
    const struct ethernet_segment_config *segment = port->segment->config;
    for (size_t i = 0; segment->signalled && (!i || i < ethernet_segment_route_count(port->segment)); i++) {
        struct rd announced = ethernet_segment_route_rd(question->router, port->segment, i);
        if (SAME(&announced, &question->object->rd))
            return port_is_on(question, port);
    }
    if (segment->rd.given)
        return check_rd(question, &segment->rd, "segment", segment->name) && port_is_on(question, port);
    if (port->vpws)
        return check_rd(question, &port->vpws->config->rd, "VPWS", port->vpws->config->name) &&
               port_is_on(question, port);
    return port->evi && evi_has_rd(question, port->evi) && port_is_on(question, port);
}

/* The per-EVI route: aliasing, or the draft's 5.3.3. */
static bool port_holds_service(const struct question *question, const struct port *port)
{
    if (port->evi && !port->segment) /* RFC 7432 8.2.1 and 8.4 */
        return check_fails(question, "a single-homed port of an EVI has no Ethernet A-D route");
    if (port->evi)
        return evi_has_rd(question, port->evi) && evi_has_tag(question, port->evi) &&
               evi_port_tag(port->evi, port) == evi_key_tag(port->evi, question->object->tag) &&
               port_forwards(question, port);
    const struct vpws_config *vpws = port->vpws->config;
    if (!check_rd(question, &vpws->rd, "VPWS", vpws->name))
        return false;
    if (vpws->ethernet_tag != question->object->tag)
        return check_fails(question, "VPWS %s has Ethernet tag %u", vpws->name, vpws->ethernet_tag);
    return port_forwards(question, port);
}

static bool is_served_by(const struct sid *sid, const struct port *port)
{
    VECTOR_EACH(service, &sid->config->vpws)
        if (*service == port->config->vpws)
            return true;
    return sid->evi && port->evi == sid->evi && !port->vrf;
}

/* A peer that knows no SID of ours asks about the segment at our address. */
bool check_evpn_discovery(const struct question *question)
{
    const struct router *router = question->router;
    const struct sid *sid = question->sid;
    bool per_segment = question->object->tag == ETHERNET_TAG_MAX;
    if (sid ? !behavior_carries(sid->behavior, PROTO_ETHERNET) : !per_segment)
        return check_wrong_target(question, "a layer 2 service");
    check_fails(question, "no port of the service has ESI %s", esi_text(&question->object->esi).text);
    for (const struct port *port = router->ports; port < router->ports + router->config->ports.count;
         port++) {
        if (!SAME(esi_of(port), &question->object->esi) || (sid && !is_served_by(sid, port)))
            continue;
        if (per_segment ? port->segment && port_holds_esi(question, port)
                        : port_holds_service(question, port))
            return true;
    }
    return false;
}
