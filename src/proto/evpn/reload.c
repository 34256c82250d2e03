/* What a reload has left as it was, so that its routes need not be looked at again. */
#include "state.h"

/* For lists of values that have no padding. */
#define SAME_LIST(a, b)        \
    ((a).count == (b).count && \
     (!(a).count || memcmp((a).items, (b).items, (a).count * VECTOR_ITEM_SIZE(&(a))) == 0))

static bool same_targets(const struct bgp_service_desc *a, const struct bgp_service_desc *b)
{
    return SAME_LIST(a->both_targets, b->both_targets) && SAME_LIST(a->import_targets, b->import_targets) &&
           SAME_LIST(a->export_targets, b->export_targets);
}

static bool same_port(const struct port *a, const struct port *b)
{
    if (!a || !b)
        return a == b;
    if (a->segment && b->segment ? !SAME(&a->segment->desc->esi, &b->segment->desc->esi)
                                 : a->segment != b->segment)
        return false;
    return a->id == b->id && a->desc->vlan == b->desc->vlan && port_is_up(a) == port_is_up(b);
}

/* A host's route has the targets of the gateway's VRF too. */
static bool same_gateway(const struct port *a, const struct port *b)
{
    if (!a || !b)
        return a == b;
    const struct vrf_desc *one = a->desc->vrf, *other = b->desc->vrf;
    return same_port(a, b) && SAME(&a->mac, &b->mac) && SAME_LIST(a->desc->addresses, b->desc->addresses) &&
           strcmp(one->name, other->name) == 0 && SAME_LIST(one->bgp.both_targets, other->bgp.both_targets) &&
           SAME_LIST(one->bgp.export_targets, other->bgp.export_targets);
}

/* Written lines win over routes. */
static bool same_lines(const struct evi_desc *a, const struct evi_desc *b)
{
    bool same = a->floods.count == b->floods.count && a->aliases.count == b->aliases.count;
    for (size_t i = 0; same && i < a->floods.count; i++) {
        const struct flood_desc *one = &a->floods.items[i], *other = &b->floods.items[i];
        same = SAME(&one->sid, &other->sid) && SAME(&one->peer, &other->peer) &&
               one->route.tag == other->route.tag;
    }
    for (size_t i = 0; same && i < a->aliases.count; i++)
        same = SAME(&a->aliases.items[i].esi, &b->aliases.items[i].esi);
    return same;
}

/* Its RD and Ethernet tag are part of its identity, and the table tells of its static MACs. */
bool reload_keeps_evi(const struct evi *a, const struct evi *b)
{
    bool same = same_targets(&a->desc->bgp, &b->desc->bgp) && a->desc->mac_limit == b->desc->mac_limit &&
                a->desc->asymmetric == b->desc->asymmetric && same_gateway(a->irb, b->irb) &&
                same_lines(a->desc, b->desc) && a->ports.count == b->ports.count;
    for (size_t i = 0; same && i < a->ports.count; i++)
        same = same_port(a->ports.items[i], b->ports.items[i]);
    return same;
}

bool reload_keeps_vpws_imports(const struct vpws *a, const struct vpws *b)
{
    return same_targets(&a->desc->bgp, &b->desc->bgp) && a->desc->ethernet_tag == b->desc->ethernet_tag &&
           a->desc->remote_tag == b->desc->remote_tag && same_port(a->port, b->port);
}

bool reload_keeps_node(const struct router *a, const struct router *b)
{
    return SAME_LIST(a->desc->node.addresses, b->desc->node.addresses);
}

static const struct port_desc *next_link(const struct description *description, size_t *place)
{
    while (*place < description->ports.count) {
        const struct port_desc *port = description->ports.items[(*place)++];
        if (port->vrf && port->vrf->index && port->addresses.count)
            return port;
    }
    return NULL;
}

bool reload_keeps_subnets(const struct router *a, const struct router *b)
{
    for (size_t in_a = 0, in_b = 0;;) {
        const struct port_desc *one = next_link(a->desc, &in_a), *other = next_link(b->desc, &in_b);
        if (!one || !other)
            return one == other;
        if (strcmp(one->name, other->name) != 0 || strcmp(one->vrf->name, other->vrf->name) != 0 ||
            !SAME_LIST(one->addresses, other->addresses))
            return false;
    }
}
