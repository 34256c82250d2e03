/* An Ethernet segment's routes, and its designated forwarder. */
#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/router.h"
#include "srv6d/dataplane/fib/signalled.h"

enum {
    RD_OF_ADDRESS = 1
};

static int compare_targets(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct community));
}

void ethernet_segment_gather_targets(struct ethernet_segment *segment)
{
    community_list *targets = &segment->targets;
    VECTOR_EACH(port, &segment->config->ports) {
        if (!(*port)->evi && !(*port)->vpws)
            continue;
        const struct bgp_service_config *service = (*port)->evi ? &(*port)->evi->bgp : &(*port)->vpws->bgp;
        VECTOR_EACH(target, &service->both_targets)
            VECTOR_PUSH(targets, *target);
        VECTOR_EACH(target, &service->export_targets)
            VECTOR_PUSH(targets, *target);
    }
    if (!targets->count)
        return;
    qsort(targets->items, targets->count, sizeof(struct community), compare_targets);
    size_t kept = 1;
    for (size_t i = 1; i < targets->count; i++)
        if (!SAME(&targets->items[i], &targets->items[kept - 1]))
            targets->items[kept++] = targets->items[i];
    targets->count = kept;
}

size_t ethernet_segment_route_count(const struct ethernet_segment *segment)
{
    return (segment->targets.count + ES_TARGETS_PER_ROUTE - 1) / ES_TARGETS_PER_ROUTE;
}

/* The ESI is part of the route's name, so the further RDs need only differ from the segment's own. */
struct rd ethernet_segment_route_rd(const struct router *router, const struct ethernet_segment *segment,
                                    size_t index)
{
    struct rd rd;
    if (!index)
        return segment->config->announced_rd;
    put16(rd.bytes, RD_OF_ADDRESS);
    memcpy(rd.bytes + 2, &router->config->bgp->router_id, sizeof(struct ip4_addr));
    put16(rd.bytes + 6, (uint16_t)index);
    if (SAME(&rd, &segment->config->announced_rd))
        put16(rd.bytes + 6, 0);
    return rd;
}

uint32_t df_election_number(const struct port *port)
{
    const struct optional_number *written = &port->segment->config->election_tag;
    uint32_t lowest = port_first_vlan(port->config);
    if (written->given)
        return written->value;
    if (!lowest)
        return port->evi    ? port->evi->config->ethernet_tag
               : port->vpws ? port->vpws->config->ethernet_tag
                            : 0;
    if (port->evi && port->evi->config->vlan_aware)
        VECTOR_EACH(other, &port->evi->ports)
            if ((*other)->segment == port->segment && (*other)->config->vlan < lowest)
                lowest = (*other)->config->vlan;
    return lowest;
}

struct candidate {
    struct ip_addr address;
    const struct peer_config *peer;
};

static void insert_in_order(struct candidate *candidates, size_t count, struct candidate candidate)
{
    for (; count && memcmp(&candidates[count - 1].address, &candidate.address, sizeof(candidate.address)) > 0;
         count--)
        candidates[count] = candidates[count - 1];
    candidates[count] = candidate;
}

const struct peer_config *designated_forwarder(const struct router *router, const struct port *port)
{
    const struct ethernet_segment *segment = port->segment;
    if (ethernet_segment_elects_by_bgp(segment->config))
        return SHARED_GET(port->elected);
    const struct peer_config *peers = segment->config->peers.items;
    struct candidate candidates[ES_PEERS_MAX + 1];
    size_t count = 0;
    for (size_t i = 0; i < segment->config->peers.count && i < ES_PEERS_MAX; i++)
        if (SHARED_GET(segment->peers[i].up))
            insert_in_order(candidates, count++, (struct candidate){peers[i].address, &peers[i]});
    if (!count)
        return NULL;
    if (port_is_up(port) && !SHARED_GET(port->joins_at)) {
        const struct ip_addr *own =
            address_list_find(&router->config->node.addresses, peers[0].address.family);
        insert_in_order(candidates, count++,
                        (struct candidate){own ? *own : ip_from6(&router->address), NULL});
    }
    return candidates[df_election_number(port) % count].peer;
}

bool ethernet_segment_blocks(const struct router *router, const struct port *port)
{
    return port->segment && port->segment->config->single_active && designated_forwarder(router, port);
}

bool evi_reaches_esi(const struct evi *evi, const struct esi *esi)
{
    const struct port *port =
        evi_local_port(evi, &(struct mac_location){.place = MAC_AT_ESI, .esi = *esi}, 0);
    bool reaches = port && port_is_up(port);
    for (size_t i = 0; !reaches && i < evi->config->aliases.count; i++)
        reaches = SAME(&evi->config->aliases.items[i].esi, esi) && SHARED_GET(evi->aliases[i].up);
    return reaches || remotes_choose(SHARED_GET(evi->remotes), esi, 0, NULL, 0);
}
