/* A LAN: a learning bridge, as Linux's is without VLAN filtering or spanning tree. */
#include "bridge.h"

#include "srv6d/packet/headers.h"

#define AGING (300 * SECOND)

struct station {
    struct hash_link link;
    struct mac_addr mac;
    struct sim_end *end; /* NULL once it is forgotten */
    nanos seen;
};

static struct station *station_of(struct sim_bridge *bridge, const struct mac_addr *mac)
{
    uint64_t hash = hash_bytes(0, mac, sizeof(*mac));
    HASH_EACH_MATCH(link, &bridge->stations, hash)
        if (SAME(&((struct station *)link)->mac, mac))
            return (struct station *)link;
    struct station *station = NEW(struct station);
    station->mac = *mac;
    hash_insert(&bridge->stations, &station->link, hash);
    hash_grow(&bridge->stations);
    return station;
}

static void receive(struct sim_end *from, struct bytes frame)
{
    struct sim_bridge *bridge = from->plug.owner;
    const struct ethernet *header = (const void *)frame.data;
    nanos now = from->link->sim->now;
    if (frame.length < sizeof(*header) || mac_is_group(&header->source))
        return;
    struct station *source = station_of(bridge, &header->source);
    source->end = from;
    source->seen = now;
    const struct station *target = station_of(bridge, &header->destination);
    bool floods = !target->end || now - target->seen > AGING;
    VECTOR_EACH(end, &bridge->ends)
        if (*end != from && (floods || *end == target->end))
            sim_end_send(*end, frame);
}

static void link_changed(struct sim_end *end)
{
    const struct hash_table *stations = &((struct sim_bridge *)end->plug.owner)->stations;
    for (struct hash_link *link = NULL;
         !sim_link_has_carrier(end->link) && (link = hash_next(stations, link));)
        if (((struct station *)link)->end == end)
            ((struct station *)link)->end = NULL;
}

struct sim_bridge *sim_bridge_new(struct sim *sim, const char *name)
{
    struct sim_bridge *bridge = NEW(struct sim_bridge);
    bridge->name = memory_copy_text(name);
    hash_init(&bridge->stations, 1);
    VECTOR_EACH(link, &sim->links)
        for (struct sim_end *end = (*link)->ends; end < (*link)->ends + COUNT_OF((*link)->ends); end++)
            if (!strcmp(end->node, name)) {
                end->plug = (struct sim_plug){receive, link_changed, bridge};
                VECTOR_PUSH(&bridge->ends, end);
            }
    VECTOR_PUSH(&sim->bridges, bridge);
    return bridge;
}

void sim_bridge_free(struct sim_bridge *bridge)
{
    for (struct hash_link *link = hash_next(&bridge->stations, NULL), *next; link; link = next) {
        next = hash_next(&bridge->stations, link);
        free(link);
    }
    hash_free(&bridge->stations);
    VECTOR_FREE(&bridge->ends);
    free(bridge->name);
    free(bridge);
}

void sim_bridge_set_power(struct sim_bridge *bridge, bool on)
{
    VECTOR_EACH(end, &bridge->ends)
        sim_end_set_power(*end, on);
}

struct sim_end *sim_bridge_end_for_hosts(struct sim_bridge *bridge)
{
    if (!bridge->hosts) {
        const struct sim_end *first = bridge->ends.items[0];
        struct sim_link *link = sim_link_new(first->link->sim, NULL, NULL, NULL, NULL, UINT16_MAX, 0);
        link->ends[0].plug = first->plug;
        link->ends[0].is_unpowered = first->is_unpowered;
        VECTOR_PUSH(&bridge->ends, &link->ends[0]);
        bridge->hosts = &link->ends[1];
    }
    return bridge->hosts;
}
