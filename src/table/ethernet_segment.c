/* An Ethernet segment's designated forwarder. */
#include "srv6d/table/router.h"
#include "srv6d/table/signalled.h"

uint32_t segment_election_number(const struct port *port)
{
    uint32_t lowest = port->desc->vlan;
    if (!lowest)
        return port->evi ? port->evi->desc->ethernet_tag : port->vpws ? port->vpws->desc->ethernet_tag : 0;
    if (port->evi && port->evi->desc->vlan_aware)
        VECTOR_EACH(other, &port->evi->ports)
            if ((*other)->segment == port->segment && (*other)->desc->vlan < lowest)
                lowest = (*other)->desc->vlan;
    return lowest;
}

struct candidate {
    struct ip_addr address;
    const struct peer_desc *peer;
};

static void insert_in_order(struct candidate *candidates, size_t count, struct candidate candidate)
{
    for (; count && memcmp(&candidates[count - 1].address, &candidate.address, sizeof(candidate.address)) > 0;
         count--)
        candidates[count] = candidates[count - 1];
    candidates[count] = candidate;
}

const struct peer_desc *segment_forwarder(const struct router *router, const struct port *port)
{
    const struct segment *segment = port->segment;
    if (segment_elects_by_bgp(segment->desc))
        return SHARED_GET(port->elected);
    const struct peer_desc *peers = segment->desc->peers.items;
    struct candidate candidates[SEGMENT_PEERS_MAX + 1];
    size_t count = 0;
    for (size_t i = 0; i < segment->desc->peers.count && i < SEGMENT_PEERS_MAX; i++)
        if (SHARED_GET(segment->peers[i].up))
            insert_in_order(candidates, count++, (struct candidate){peers[i].address, &peers[i]});
    if (!count)
        return NULL;
    if (port_is_up(port) && !SHARED_GET(port->joins_at)) {
        const struct ip_addr *own = address_list_find(&router->desc->node.addresses, peers[0].address.family);
        insert_in_order(candidates, count++,
                        (struct candidate){own ? *own : ip_from6(&router->address), NULL});
    }
    return candidates[segment_election_number(port) % count].peer;
}

bool segment_blocks(const struct router *router, const struct port *port)
{
    return port->segment && port->segment->desc->single_active && segment_forwarder(router, port);
}

bool evi_reaches_segment(const struct evi *evi, const struct esi *esi)
{
    const struct port *port =
        evi_local_port(evi, &(struct mac_location){.place = MAC_AT_ESI, .esi = *esi}, 0);
    bool reaches = port && port_is_up(port);
    for (size_t i = 0; !reaches && i < evi->desc->aliases.count; i++)
        reaches = SAME(&evi->desc->aliases.items[i].esi, esi) && SHARED_GET(evi->aliases[i].up);
    return reaches || remotes_choose(SHARED_GET(evi->remotes), esi, 0, NULL, 0);
}
