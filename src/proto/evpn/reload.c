/* What a reload has left as it was, so that its routes need not be looked at again. */
#include "state.h"

/* For lists of values that have no padding. */
#define SAME_LIST(a, b)        \
    ((a).count == (b).count && \
     (!(a).count || memcmp((a).items, (b).items, (a).count * VECTOR_ITEM_SIZE(&(a))) == 0))

static bool same_targets(const struct bgp_service_config *a, const struct bgp_service_config *b)
{
    return SAME_LIST(a->both_targets, b->both_targets) && SAME_LIST(a->import_targets, b->import_targets) &&
           SAME_LIST(a->export_targets, b->export_targets);
}

static bool same_port(const struct port *a, const struct port *b)
{
    if (!a || !b)
        return a == b;
    if (a->segment && b->segment ? !SAME(&a->segment->config->esi, &b->segment->config->esi)
                                 : a->segment != b->segment)
        return false;
    return a->id == b->id && a->config->vlan == b->config->vlan && port_is_up(a) == port_is_up(b);
}

/* A host's route has the targets and the color that the gateway's VRF gives it too. */
static bool same_gateway(const struct port *a, const struct port *b)
{
    if (!a || !b)
        return a == b;
    const struct vrf_config *one = a->config->vrf, *other = b->config->vrf;
    return same_port(a, b) && SAME(&a->mac, &b->mac) &&
           SAME_LIST(a->config->addresses, b->config->addresses) && strcmp(one->name, other->name) == 0 &&
           SAME_LIST(one->bgp.both_targets, other->bgp.both_targets) &&
           SAME_LIST(one->bgp.export_targets, other->bgp.export_targets) &&
           one->bgp.color.given == other->bgp.color.given && one->bgp.color.value == other->bgp.color.value &&
           filter_chain_digest(&one->bgp.export) == filter_chain_digest(&other->bgp.export);
}

/* Written lines win over routes. */
static bool same_lines(const struct evi_config *a, const struct evi_config *b)
{
    bool same = a->floods.count == b->floods.count && a->aliases.count == b->aliases.count;
    for (size_t i = 0; same && i < a->floods.count; i++) {
        const struct flood_config *one = &a->floods.items[i], *other = &b->floods.items[i];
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
    bool same = same_targets(&a->config->bgp, &b->config->bgp) &&
                a->config->bgp.color.given == b->config->bgp.color.given &&
                a->config->bgp.color.value == b->config->bgp.color.value &&
                a->config->mac_limit == b->config->mac_limit &&
                a->config->asymmetric == b->config->asymmetric && same_gateway(a->irb, b->irb) &&
                same_lines(a->config, b->config) && a->ports.count == b->ports.count;
    for (size_t i = 0; same && i < a->ports.count; i++)
        same = same_port(a->ports.items[i], b->ports.items[i]);
    return same;
}

bool reload_keeps_vpws_imports(const struct vpws *a, const struct vpws *b)
{
    return same_targets(&a->config->bgp, &b->config->bgp) &&
           a->config->ethernet_tag == b->config->ethernet_tag &&
           a->config->remote_tag == b->config->remote_tag && same_port(a->port, b->port);
}

bool reload_keeps_node(const struct router *a, const struct router *b)
{
    return SAME_LIST(a->config->node.addresses, b->config->node.addresses);
}

static const struct port_config *next_link(const struct config *config, size_t *place)
{
    while (*place < config->ports.count) {
        const struct port_config *port = config->ports.items[(*place)++];
        if (port->vrf && port->vrf->index && port->addresses.count)
            return port;
    }
    return NULL;
}

bool reload_keeps_subnets(const struct router *a, const struct router *b)
{
    for (size_t in_a = 0, in_b = 0;;) {
        const struct port_config *one = next_link(a->config, &in_a), *other = next_link(b->config, &in_b);
        if (!one || !other)
            return one == other;
        if (strcmp(one->name, other->name) != 0 || strcmp(one->vrf->name, other->vrf->name) != 0 ||
            !SAME_LIST(one->addresses, other->addresses))
            return false;
    }
}
