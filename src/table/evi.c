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
    if (entry->is_static || entry->is_signalled)
        return true;
    if (SHARED_GET(entry->seen) + evi->desc->aging * SECOND <= now)
        return false;
    if (entry->location.place != MAC_AT_PORT)
        return true;
    const struct port *port = evi_local_port(evi, &entry->location, entry->key.tag);
    return port && port_is_up(port);
}

bool evi_floods_to(const struct evi *evi, const struct mac_addr *destination, nanos now)
{
    const struct mac_entry *entry =
        mac_find(evi->table, (struct mac_key){*destination, evi_port_tag(evi, evi->irb)});
    return !entry || !evi_mac_is_live(evi, entry, now);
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

struct mac_location evi_static_location(const struct router *router, const struct mac_desc *mac)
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

/* False if a later line has put the MAC elsewhere. Takes the line's address away if a later one has that. */
static bool apply_line(const struct router *router, struct evi *evi, struct mac_desc *line, nanos round)
{
    struct mac_entry entry = {.key = {line->mac, evi_key_tag(evi, line->route.tag)},
                              .location = evi_static_location(router, line),
                              .is_static = true,
                              .seen = round};
    const struct mac_entry *later = mac_find(evi->table, entry.key);
    if (!later || !later->is_static || later->seen != round)
        mac_put(evi->table, &entry, 0);
    else if (!SAME(&later->location, &entry.location))
        return false;
    if (!line->ip.family)
        return true;
    const struct binding *bound = binding_find(evi->table, entry.key.tag, &line->ip);
    if (!bound || !bound->is_static || bound->seen != round)
        binding_put(
            evi->table,
            &(struct binding){.address = line->ip, .key = entry.key, .is_static = true, .seen = round}, 0);
    else if (!SAME(&bound->key, &entry.key))
        line->ip = (struct ip_addr){0};
    return true;
}

/* Only `mac add` overrules a line. What it overrules goes, so that the printed config still reads back. */
void evi_set_static_macs(const struct router *router, struct evi *evi)
{
    nanos round = ++evi->table->static_round;
    struct mac_desc *lines = evi->desc->macs.items;
    size_t count = evi->desc->macs.count, first_kept = count;
    for (size_t i = count; i--;)
        if (apply_line(router, evi, &lines[i], round))
            lines[--first_kept] = lines[i];
    if (first_kept)
        memmove(lines, lines + first_kept, (count - first_kept) * sizeof(*lines));
    evi->desc->macs.count -= first_kept;
    mac_remove_if(evi->table, mac_is_outdated, &round);
    binding_remove_if(evi->table, binding_is_outdated, &round);
}
