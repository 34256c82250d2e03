/* What an EVI knows about its MACs. */
#include "srv6d/table/router.h"

uint16_t evi_key_tag(const struct evi *evi, uint32_t ethernet_tag)
{
    return evi->desc->vlan_aware ? (uint16_t)ethernet_tag : 0;
}

uint32_t evi_ethernet_tag(const struct evi *evi, uint16_t key_tag)
{
    return evi->desc->vlan_aware ? key_tag : evi->desc->ethernet_tag;
}

uint16_t evi_port_tag(const struct evi *evi, const struct port *port)
{
    return evi_key_tag(evi, port->desc->vlan);
}

bool evi_has_vlan(const struct evi *evi, uint32_t vlan)
{
    VECTOR_EACH(port, &evi->ports)
        if ((*port)->desc->vlan == vlan)
            return true;
    return false;
}

bool evi_route_has_tag(const struct evi *evi, const struct evpn_route *route, uint16_t key_tag)
{
    return !route->tag || evi_key_tag(evi, route->tag) == key_tag;
}

struct port *evi_local_port(const struct evi *evi, const struct mac_location *location, uint16_t tag)
{
    struct port *found = NULL;
    if (location->place == MAC_AT_SID)
        return NULL;
    VECTOR_EACH(each, &evi->ports) {
        struct port *port = *each;
        if (location->place == MAC_AT_PORT && port->id == location->port_id)
            return port;
        if (location->place == MAC_AT_ESI && port->segment &&
            SAME(&port->segment->desc->esi, &location->esi) && evi_port_tag(evi, port) == tag &&
            (!found || !port_is_up(found)))
            found = port;
    }
    return found;
}

bool evi_mac_is_live(const struct evi *evi, const struct mac_entry *entry, nanos now)
{
    if (entry->is_static)
        return true;
    if (SHARED_GET(entry->seen) + evi->desc->aging * SECOND <= now)
        return false;
    if (entry->location.place != MAC_AT_PORT)
        return true;
    const struct port *port = evi_local_port(evi, &entry->location, entry->key.tag);
    return port && port_is_up(port);
}

const struct mac_entry *evi_host(const struct evi *evi, uint16_t tag, const struct ip_addr *address,
                                 nanos now)
{
    const struct binding *binding = binding_find(evi->table, tag, address);
    const struct mac_entry *entry = binding ? mac_find(evi->table, binding->key) : NULL;
    return entry && evi_mac_is_live(evi, entry, now) ? entry : NULL;
}

struct mac_location evi_location_of(const struct port *port)
{
    /* A host on a segment has not moved when it is next seen through another PE. */
    if (port->segment)
        return (struct mac_location){.place = MAC_AT_ESI, .esi = port->segment->desc->esi};
    return (struct mac_location){.place = MAC_AT_PORT, .port_id = port->id};
}

static struct mac_location static_location(const struct router *router, const struct mac_desc *mac)
{
    if (mac->place == MAC_AT_PORT)
        return evi_location_of(&router->ports[mac->port->index]);
    if (mac->place == MAC_AT_SID)
        return (struct mac_location){.place = MAC_AT_SID, .sid = mac->sid};
    return (struct mac_location){.place = MAC_AT_ESI, .esi = mac->esi};
}

/* A static entry's `seen` holds the round that wrote it. */
static bool mac_is_outdated(const void *round, const struct mac_entry *entry)
{
    return entry->is_static && entry->seen != *(const nanos *)round;
}

static bool binding_is_outdated(const void *round, const struct binding *binding)
{
    return binding->is_static && binding->seen != *(const nanos *)round;
}

void evi_set_static_macs(const struct router *router, struct evi *evi)
{
    nanos round = ++evi->table->static_round;
    /* Backwards, since the last line for a MAC is the one that forwards. */
    for (size_t i = evi->desc->macs.count; i--;) {
        const struct mac_desc *mac = &evi->desc->macs.items[i];
        struct mac_key key = {mac->mac, evi_key_tag(evi, mac->route.tag)};
        const struct mac_entry *known = mac_find(evi->table, key);
        if (!known || !known->is_static || known->seen != round) {
            struct mac_entry entry = {
                .key = key, .location = static_location(router, mac), .is_static = true, .seen = round};
            mac_put(evi->table, &entry, 0);
        }
        if (mac->ip.family)
            binding_put(evi->table,
                        &(struct binding){.address = mac->ip, .key = key, .is_static = true, .seen = round},
                        0);
    }
    mac_remove_if(evi->table, mac_is_outdated, &round);
    binding_remove_if(evi->table, binding_is_outdated, &round);
}
