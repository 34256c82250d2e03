/*
 * Finds which ports of the snapshots lead to each other. What the routers have seen comes first: IS-IS
 * adjacencies, BGP sessions on a link, and neighbors' MAC addresses. An idle link has none of those, so for
 * the ports that are left the configs are asked: a next hop that is another port's address, or a core subnet.
 */
#include <stdarg.h>

#include "draft.h"
#include "srv6d/command/field.h"
#include "srv6d/config/port_tags.h"

#define DISAGREEING "adjacencies that the neighbor's snapshot does not have, as if taken at another time"
#define RETAGGED "links whose ends differ in their VLAN, which no simulated link changes"
#define INFERRED "links that follow only from the addresses in the configs"

struct wiring {
    struct replica *replica;
    VECTOR(struct snapshot_port *) ports; /* all that have a device */
    json_t *index;                        /* from what a port is known by to a list of places in `ports` */
};

struct index_key {
    char text[128];
};

__attribute__((format(printf, 1, 2))) static struct index_key key_of(const char *format, ...)
{
    struct index_key key;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(key.text, sizeof(key.text), format, arguments);
    va_end(arguments);
    return key;
}

static struct index_key circuit_key(isis_id system, uint32_t circuit)
{
    return key_of("%s %u", isis_node_text(system).text, circuit);
}

static struct index_key address_key(const struct ip_addr *address)
{
    return key_of("%s", ip_text(address).text);
}

static struct index_key subnet_key(const struct ip_prefix *address)
{
    struct ip_prefix subnet = prefix_of(&address->addr, address->length);
    return key_of("%s", prefix_text(&subnet).text);
}

/* The ports that have this key, one after another. NULL after the last. */
static struct snapshot_port *port_with(const struct wiring *wiring, struct index_key key, size_t place)
{
    const json_t *found = json_array_get(json_object_get(wiring->index, key.text), place);
    size_t index = found ? (size_t)json_integer_value(found) : SIZE_MAX;
    return index < wiring->ports.count ? wiring->ports.items[index] : NULL;
}

/* A tun or tap port leads to its own host, and every router's may have the same subnet. */
static bool is_core_wire(const struct port_config *port)
{
    return port_is_in_core(port) && port->type != PORT_TUN && port->type != PORT_TAP;
}

static void index_port(struct wiring *wiring, struct snapshot_port *port)
{
    json_t *place = json_integer((json_int_t)wiring->ports.count);
    VECTOR_PUSH(&wiring->ports, port);
    if (port->adjacency.circuit)
        field_append(wiring->index,
                     circuit_key(snapshot_system_id(port->snapshot), port->adjacency.circuit).text,
                     json_incref(place));
    if (port->link_local.family)
        field_append(wiring->index, address_key(&port->link_local).text, json_incref(place));
    VECTOR_EACH(address, &port->config->addresses) {
        if (!SAME(&address->addr, &port->link_local))
            field_append(wiring->index, address_key(&address->addr).text, json_incref(place));
        if (is_core_wire(port->config) && !ip_is_link_local(&address->addr))
            field_append(wiring->index, subnet_key(address).text, json_incref(place));
    }
    json_decref(place);
}

static void add_devices(struct wiring *wiring, struct snapshot *snapshot)
{
    VECTOR_EACH(config, &snapshot->config->devices) {
        struct device *device = draft_add_device(wiring->replica, snapshot->likeness, (*config)->name);
        VECTOR_EACH(each, &(*config)->ports) {
            struct snapshot_port *port = &snapshot->ports[(*each)->index];
            port->device = device;
            device->ports++;
            device->mtu = port->device_mtu < UINT16_MAX ? port->device_mtu : UINT16_MAX;
            device->lacks_carrier = !port->has_carrier;
            device->delay_ms = port->delay_ms > device->delay_ms ? port->delay_ms : device->delay_ms;
            index_port(wiring, port);
        }
    }
}

/* Has it sessions of BFD or BGP with its neighbors, and is none of them up? */
static bool gets_no_answer(const struct snapshot_port *port)
{
    size_t sessions = port->bfd.count;
    VECTOR_EACH(session, &port->bfd)
        if (session->is_up)
            return false;
    VECTOR_EACH(peer, &port->snapshot->peers) {
        if (peer->port == port && peer->is_up)
            return false;
        sessions += peer->port == port && !peer->via.family;
    }
    return sessions;
}

/* Both ends try, and get no answer. Whether the fault is the link's or a password's, it must not be mended.
 */
static bool is_silent(const struct snapshot_port *one, const struct snapshot_port *other)
{
    if (!one->has_carrier || !other->has_carrier || !one->config->enabled || !other->config->enabled)
        return false;
    if (one->adjacency.circuit && other->adjacency.circuit)
        return !one->adjacency.is_up || !other->adjacency.is_up;
    return gets_no_answer(one) && gets_no_answer(other);
}

static void join(struct wiring *wiring, struct snapshot_port *one, struct snapshot_port *other,
                 bool is_inferred)
{
    /* A port may have come onto its LAN by another that has no carrier. */
    bool is_left_out = one->config->isis.is_lan && other->adjacency.is_up && !one->adjacency.is_up &&
                       !one->device->is_silent;
    if (one->is_linked && other->is_linked && device_set(one->device) == device_set(other->device) &&
        !is_left_out)
        return;
    bool silent = is_silent(one, other);
    /* The other VLANs of a device must go on working. */
    if (silent && (one->device->ports > 1 || other->device->ports > 1))
        return;
    struct end_text near = end_text(one->device), far = end_text(other->device);
    const char *why = one->adjacency.last_error;
    if (silent)
        draft_remark(wiring->replica, SILENT_LINKS, "%s (%s)", near.text, why && *why ? why : "no answer");
    else if (is_inferred)
        draft_remark(wiring->replica, INFERRED, "%s to %s", near.text, far.text);
    if (port_tags_hash(one->config) != port_tags_hash(other->config))
        draft_remark(wiring->replica, RETAGGED, "%s to %s", near.text, far.text);
    one->device->is_silent |= silent;
    devices_join(one->device, other->device);
    port_mark_linked(one);
    port_mark_linked(other);
}

static bool has_heard(const struct snapshot_port *port, const struct snapshot_port *far)
{
    return port->adjacency.neighbor == snapshot_system_id(far->snapshot) &&
           port->adjacency.neighbor_circuit == far->adjacency.circuit;
}

/* An adjacency that is down still knows its last neighbor. Two routers may have one system id by mistake. */
static void follow_adjacency(struct wiring *wiring, struct snapshot_port *port)
{
    const struct snapshot_adjacency *adjacency = &port->adjacency;
    struct index_key key = circuit_key(adjacency->neighbor, adjacency->neighbor_circuit);
    struct snapshot_port *far, *found = NULL;
    for (size_t i = 0; adjacency->neighbor && (far = port_with(wiring, key, i)); i++)
        if (far != port && (has_heard(far, port) || (!found && !far->adjacency.neighbor)))
            found = far;
    if (found)
        join(wiring, port, found, false);
    if (!adjacency->is_up || (found && found->adjacency.is_up))
        return;
    VECTOR_EACH(snapshot, &wiring->replica->snapshots)
        if (snapshot_system_id(*snapshot) == adjacency->neighbor)
            draft_remark(wiring->replica, DISAGREEING, "%s to %s", end_text(port->device).text,
                         (*snapshot)->likeness->name);
}

/* A LAN's hellos name no circuit, so its ports are known by their addresses. Only one that is cut off is
 * silent. */
static void follow_lan(struct wiring *wiring, struct snapshot_port *port)
{
    struct snapshot_port *far;
    VECTOR_EACH(adjacency, &port->lan)
        VECTOR_EACH(address, &adjacency->addresses)
            for (size_t i = 0; (far = port_with(wiring, address_key(address), i)); i++)
                if (far != port && far->config->isis.is_lan &&
                    snapshot_system_id(far->snapshot) == adjacency->neighbor)
                    join(wiring, far->adjacency.is_up ? port : far, far->adjacency.is_up ? far : port, false);
}

static void follow_neighbors(struct wiring *wiring, struct snapshot_port *port)
{
    VECTOR_EACH(neighbor, &port->neighbors) {
        struct snapshot_port *far, *found = NULL;
        size_t matches = 0;
        for (size_t i = 0; (far = port_with(wiring, address_key(&neighbor->address), i)); i++)
            if (far->device != port->device && SAME(&far->mac, &neighbor->mac) && !matches++)
                found = far;
        if (matches == 1)
            join(wiring, port, found, false);
    }
}

/* The other router's record of a session is not needed: it may have been taken before the session came up. */
static bool is_far_end(const struct snapshot *snapshot, const struct snapshot_peer *peer)
{
    const struct config *config = snapshot->config;
    if (snapshot == peer->snapshot || !config->bgp || config->bgp->as != peer->as ||
        !SAME(&config->bgp->router_id, &peer->router_id.v4))
        return false;
    bool has_address = addresses_have(&config->node.addresses, &peer->address);
    VECTOR_EACH(vrf, &config->vrfs)
        has_address |= addresses_have(&(*vrf)->addresses, &peer->address);
    EACH_PORT(port, snapshot)
    has_address |= port_has(port, &peer->address);
    return has_address;
}

/* A PE may have the same two addresses on the links of several customers. Then the router id tells. */
static struct snapshot_peer *session_back(const struct snapshot *snapshot, const struct snapshot_peer *peer)
{
    struct snapshot_peer *found = NULL;
    VECTOR_EACH(back, &snapshot->peers) {
        if (!back->port || !back->port->device || back->via.family ||
            !SAME(&back->address, &peer->local_address) || !port_has(back->port, &peer->address))
            continue;
        if (back->is_up && is_far_end(peer->snapshot, back))
            return back;
        found = found || back->is_up ? found : back;
    }
    return found;
}

static void follow_session(struct wiring *wiring, struct snapshot_peer *peer)
{
    VECTOR_EACH(snapshot, &wiring->replica->snapshots) {
        if (!is_far_end(*snapshot, peer))
            continue;
        peer->is_simulated = true;
        struct snapshot_peer *back = session_back(*snapshot, peer);
        if (back && peer->port && peer->port->device && !peer->via.family)
            join(wiring, peer->port, back->port, false);
    }
}

/* Has it shown that something else is behind it? */
static bool is_taken(const struct snapshot_port *port)
{
    VECTOR_EACH(peer, &port->snapshot->peers)
        if (peer->port == port && peer->is_up && !peer->is_simulated)
            return true;
    return port->adjacency.is_up;
}

static bool contradicts(const struct snapshot_port *port, const struct snapshot_port *far)
{
    VECTOR_EACH(neighbor, &port->neighbors)
        if (port_has(far, &neighbor->address) && !SAME(&neighbor->mac, &far->mac))
            return true;
    VECTOR_EACH(address, &port->config->addresses)
        if (port_has(far, &address->addr))
            return true;
    return is_taken(port);
}

static bool may_be_linked(const struct snapshot_port *one, const struct snapshot_port *other)
{
    return one->snapshot != other->snapshot && (!one->is_linked || !other->is_linked) &&
           port_config_is_framed(one->config) == port_config_is_framed(other->config) &&
           !contradicts(one, other) && !contradicts(other, one);
}

/* Customers reuse addresses, so one of the two ports must be in a default VRF, and no second port may fit. */
static void follow_next_hop(struct wiring *wiring, struct snapshot_port *port, const struct ip_addr *next_hop)
{
    struct snapshot_port *far, *found = NULL;
    size_t matches = 0;
    if (!port->device || port->is_linked)
        return;
    for (size_t i = 0; (far = port_with(wiring, address_key(next_hop), i)); i++)
        if ((!far->is_linked || is_core_wire(far->config)) && far->config->type != PORT_TUN &&
            !(far->config->vrf->index && port->config->vrf->index) && may_be_linked(port, far) && !matches++)
            found = far;
    if (matches == 1)
        join(wiring, port, found, true);
}

static void follow_next_hops(struct wiring *wiring, struct snapshot *snapshot)
{
    const struct config *config = snapshot->config;
    VECTOR_EACH(vrf, &config->vrfs)
        VECTOR_EACH(route, &(*vrf)->routes) {
            const struct port_config *port = route_target_port(config, *vrf, route->target);
            if (port && port->vrf)
                follow_next_hop(wiring, &snapshot->ports[port->index], route_target_next_hop(route->target));
        }
    VECTOR_EACH(sid, &config->sids) {
        const struct port_config *port = (*sid)->nexthop.family ? sid_config_port(config, *sid) : NULL;
        if (port)
            follow_next_hop(wiring, &snapshot->ports[port->index], &(*sid)->nexthop);
    }
    VECTOR_EACH(peer, &snapshot->peers)
        if (peer->port && (!peer->is_up || peer->is_simulated))
            follow_next_hop(wiring, peer->port, peer->via.family ? &peer->via : &peer->address);
}

/* A subnet in which one address is used twice is used on several links. */
static void follow_subnet(struct wiring *wiring, struct snapshot_port *port, const struct ip_prefix *address)
{
    struct snapshot_port *far, *twin;
    for (size_t i = 0; (far = port_with(wiring, subnet_key(address), i)); i++)
        VECTOR_EACH(own, &far->config->addresses)
            for (size_t j = 0; prefix_contains(address, &own->addr) &&
                               (twin = port_with(wiring, address_key(&own->addr), j));
                 j++)
                if (twin != far && is_core_wire(twin->config))
                    return;
    for (size_t i = 0; (far = port_with(wiring, subnet_key(address), i)); i++)
        if (may_be_linked(port, far))
            join(wiring, port, far, true);
}

void wire_snapshots(struct replica *replica)
{
    struct wiring wiring = {replica, .index = json_object()};
    VECTOR_EACH(snapshot, &replica->snapshots)
        add_devices(&wiring, *snapshot);
    VECTOR_EACH(port, &wiring.ports) {
        if ((*port)->config->isis.is_lan)
            follow_lan(&wiring, *port);
        else
            follow_adjacency(&wiring, *port);
    }
    VECTOR_EACH(snapshot, &replica->snapshots)
        VECTOR_EACH(peer, &(*snapshot)->peers)
            if (peer->is_up)
                follow_session(&wiring, peer);
    VECTOR_EACH(port, &wiring.ports)
        follow_neighbors(&wiring, *port);
    VECTOR_EACH(snapshot, &replica->snapshots)
        follow_next_hops(&wiring, *snapshot);
    VECTOR_EACH(port, &wiring.ports)
        VECTOR_EACH(address, &(*port)->config->addresses)
            if (!(*port)->is_linked && is_core_wire((*port)->config))
                follow_subnet(&wiring, *port, address);
    json_decref(wiring.index);
    VECTOR_FREE(&wiring.ports);
}
