/* Lookups in a checked config. */
#include "srv6d/config/model.h"

enum {
    DEFAULT_BLOCK_LENGTH = 32,
    DEFAULT_CSID_LENGTH = 16,
    DEFAULT_REPLACE_CSID_LENGTH = 32,
    ARGUMENT_BITS = 16
};

const struct ip_addr *address_list_find(const address_list *list, unsigned family)
{
    VECTOR_EACH(addr, list)
        if (addr->family == family)
            return addr;
    return NULL;
}

bool prefix_list_contains(const prefix_list *list, const struct ip_addr *addr)
{
    VECTOR_EACH(prefix, list)
        if (prefix_contains(prefix, addr))
            return true;
    return false;
}

const struct ip_addr *port_config_address(const struct port_config *port, unsigned family)
{
    VECTOR_EACH(own, &port->addresses)
        if (own->addr.family == family && !ip_is_link_local(&own->addr))
            return &own->addr;
    return NULL;
}

void config_attach_port(struct config *config, struct port_config *port)
{
    VECTOR_PUSH(&port->vrf->ports, port);
    VECTOR_EACH(prefix, &port->addresses) {
        prefix_index_add(&port->vrf->connected, prefix, port);
        struct prefix_entry *entry = prefix_index_add(&config->connected, prefix, port);
        const struct port_config *first = entry->value;
        if (first && first->vrf != port->vrf)
            entry->value = NULL;
    }
}

const struct port_config *vrf_config_port_toward(const struct vrf_config *vrf, const struct ip_addr *addr)
{
    /* Every link has the link-local prefix, so it points to none of them. */
    return ip_is_link_local(addr) ? NULL : prefix_index_find(&vrf->connected, addr);
}

/* The port toward an address that exactly one VRF reaches, or NULL. */
static const struct port_config *only_port_toward(const struct config *config, const struct ip_addr *addr)
{
    const struct port_config *longest = NULL;
    for (const struct prefix_entry *entry = NULL;
         (entry = prefix_index_match(&config->connected, addr, entry));) {
        const struct port_config *port = entry->value;
        if (!port || (longest && port->vrf != longest->vrf))
            return NULL;
        longest = longest ? longest : port;
    }
    return ip_is_link_local(addr) ? NULL : longest;
}

const struct ip_addr *route_target_next_hop(const struct route_target *target)
{
    return target->via.family || target->kind != ROUTE_NEXT_HOP ? &target->via : &target->gateway;
}

const struct port_config *route_target_port(const struct config *config, const struct vrf_config *vrf,
                                            const struct route_target *target)
{
    if (target->port)
        return target->port;
    /* A policy's next hop is for the outer packet, which is in the default VRF. */
    return vrf_config_port_toward(target->kind == ROUTE_ENCAP ? config->vrfs.items[0] : vrf,
                                  route_target_next_hop(target));
}

const struct locator_config *config_locator(const struct config *config, const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    return prefix_index_find(&config->locator_prefixes, &ip);
}

const struct locator_config *sid_config_locator(const struct config *config, const struct sid_config *sid)
{
    const struct locator_config *own = config_locator(config, &sid->address);
    struct ip_addr ip = ip_from6(&sid->address);
    return own ? own : prefix_index_find(&config->locator_blocks, &ip);
}

struct csid_format sid_config_format(const struct config *config, const struct sid_config *sid)
{
    const struct locator_config *locator = sid_config_locator(config, sid);
    if (locator)
        return locator->format;
    bool replaces = sid->flavors & FLAVOR_REPLACE_CSID;
    return (struct csid_format){DEFAULT_BLOCK_LENGTH,
                                replaces ? DEFAULT_REPLACE_CSID_LENGTH : DEFAULT_CSID_LENGTH};
}

bool sid_config_is_local_csid(const struct config *config, const struct sid_config *sid)
{
    return !config_locator(config, &sid->address) &&
           starts_with_local_csid(&sid->address, sid_config_format(config, sid));
}

unsigned sid_config_length(const struct config *config, const struct sid_config *sid)
{
    if (sid->length)
        return sid->length;
    /* These two take the last bits as an argument: Arg.FE2, and the mark of a segment. */
    bool bridges = sid->behavior == BEHAVIOR_END_DT2M || sid->behavior == BEHAVIOR_END_DT2U;
    /* Behind a NEXT-CSID End, those bits have moved up by the time that they reach a local CSID. */
    if (sid->flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID) ||
        (bridges && sid_config_locator(config, sid) && sid_config_is_local_csid(config, sid))) {
        struct csid_format format = sid_config_format(config, sid);
        unsigned count = csid_count(&sid->address, format);
        return count ? format.block_length + count * format.csid_length : 128;
    }
    return bridges && !(uint16_t)ip6_to_bits(&sid->address) ? 128 - ARGUMENT_BITS : 128;
}

const struct port_config *sid_config_port(const struct config *config, const struct sid_config *sid)
{
    if (sid->port)
        return sid->port;
    const struct port_config *found =
        vrf_config_port_toward(sid->vrf ? sid->vrf : config->vrfs.items[0], &sid->nexthop);
    if (found || sid->vrf || sid->behavior == BEHAVIOR_END_X)
        return found;
    /* A customer's next hop needs no `vrf` while only one VRF reaches it. */
    return only_port_toward(config, &sid->nexthop);
}
