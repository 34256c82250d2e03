/* What an EVI knows about its MACs. */
#include "srv6d/dataplane/fib/router.h"

uint16_t evi_key_tag(const struct evi *evi, uint32_t ethernet_tag)
{
    return evi->config->vlan_aware ? (uint16_t)ethernet_tag : 0;
}

uint32_t evi_ethernet_tag(const struct evi *evi, uint16_t key_tag)
{
    return evi->config->vlan_aware ? key_tag : evi->config->ethernet_tag;
}

uint16_t evi_port_tag(const struct evi *evi, const struct port *port)
{
    return evi_key_tag(evi, port->config->vlan);
}

bool evi_has_vlan(const struct evi *evi, uint32_t vlan)
{
    VECTOR_EACH(port, &evi->ports)
        if ((*port)->config->vlan == vlan)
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
            SAME(&port->segment->config->esi, &location->esi) && evi_port_tag(evi, port) == tag &&
            (!found || !port_is_up(found)))
            found = port;
    }
    return found;
}

bool evi_mac_is_live(const struct evi *evi, const struct mac_entry *entry, nanos now)
{
    if (entry->is_static || entry->is_signalled)
        return true;
    if (SHARED_GET(entry->seen) + evi->config->aging * SECOND <= now)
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

bool evi_routes_for(const struct evi *evi, const struct mac_entry *entry)
{
    return entry->is_gateway && evi->irb && port_is_up(evi->irb);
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
        return (struct mac_location){.place = MAC_AT_ESI, .esi = port->segment->config->esi};
    return (struct mac_location){.place = MAC_AT_PORT, .port_id = port->id};
}

struct mac_location evi_static_location(const struct router *router, const struct mac_config *mac)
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

struct round {
    nanos number;
    size_t written; /* entries and bindings */
};

/* What is as before is only marked, so that nobody takes it for news. */
static void apply_address(struct mac_table *table, struct mac_key key, struct mac_config *line,
                          struct round *round)
{
    struct binding *bound = binding_find(table, key.tag, &line->ip);
    bool is_static = bound && bound->is_static;
    if (is_static && bound->seen == round->number) {
        if (!SAME(&bound->key, &key))
            line->ip = (struct ip_addr){0};
        return;
    }
    round->written++;
    if (is_static && SAME(&bound->key, &key))
        SHARED_SET(bound->seen, round->number);
    else
        binding_put(
            table,
            &(struct binding){.address = line->ip, .key = key, .is_static = true, .seen = round->number}, 0);
}

/* False if a later line has put the MAC elsewhere. Takes the line's address away if a later one has that. */
static bool apply_line(const struct router *router, struct evi *evi, struct mac_config *line,
                       struct round *round)
{
    struct mac_entry entry = {.key = {line->mac, evi_key_tag(evi, line->route.tag)},
                              .location = evi_static_location(router, line),
                              .is_static = true,
                              .seen = round->number};
    struct mac_entry *known = mac_find(evi->table, entry.key);
    bool is_static = known && known->is_static, is_renewed = is_static && known->seen == round->number;
    if (is_static && SAME(&known->location, &entry.location))
        SHARED_SET(known->seen, round->number);
    else if (is_renewed)
        return false;
    else
        mac_put(evi->table, &entry, 0);
    round->written += !is_renewed;
    if (line->ip.family)
        apply_address(evi->table, entry.key, line, round);
    return true;
}

/* Only `mac add` overrules a line. What it overrules goes, so that the printed config still reads back. */
void evi_set_static_macs(const struct router *router, struct evi *evi)
{
    struct round round = {.number = ++evi->table->static_round};
    struct mac_config *lines = evi->config->macs.items;
    size_t count = evi->config->macs.count, first_kept = count;
    for (size_t i = count; i--;)
        if (apply_line(router, evi, &lines[i], &round))
            lines[--first_kept] = lines[i];
    if (first_kept)
        memmove(lines, lines + first_kept, (count - first_kept) * sizeof(*lines));
    evi->config->macs.count -= first_kept;
    if (round.written == SHARED_GET(evi->table->static_count))
        return;
    mac_remove_if(evi->table, mac_is_outdated, &round.number);
    binding_remove_if(evi->table, binding_is_outdated, &round.number);
}
