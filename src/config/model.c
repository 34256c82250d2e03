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

const struct ip_addr *port_desc_address(const struct port_desc *port, unsigned family)
{
    VECTOR_EACH(own, &port->addresses)
        if (own->addr.family == family && !ip_is_link_local(&own->addr))
            return &own->addr;
    return NULL;
}

void description_attach_port(struct description *description, struct port_desc *port)
{
    VECTOR_PUSH(&port->vrf->ports, port);
    VECTOR_EACH(prefix, &port->addresses) {
        prefix_index_add(&port->vrf->connected, prefix, port);
        struct prefix_entry *entry = prefix_index_add(&description->connected, prefix, port);
        const struct port_desc *first = entry->value;
        if (first && first->vrf != port->vrf)
            entry->value = NULL;
    }
}

const struct port_desc *vrf_desc_port_toward(const struct vrf_desc *vrf, const struct ip_addr *addr)
{
    /* Every link has the link-local prefix, so it points to none of them. */
    return ip_is_link_local(addr) ? NULL : prefix_index_find(&vrf->connected, addr);
}

/* The port toward an address that exactly one VRF reaches, or NULL. */
static const struct port_desc *only_port_toward(const struct description *description,
                                                const struct ip_addr *addr)
{
    const struct port_desc *longest = NULL;
    for (const struct prefix_entry *entry = NULL;
         (entry = prefix_index_match(&description->connected, addr, entry));) {
        const struct port_desc *port = entry->value;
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

const struct port_desc *route_target_port(const struct description *description, const struct vrf_desc *vrf,
                                          const struct route_target *target)
{
    if (target->port)
        return target->port;
    /* A policy's next hop is for the outer packet, which is in the default VRF. */
    return vrf_desc_port_toward(target->kind == ROUTE_ENCAP ? description->vrfs.items[0] : vrf,
                                route_target_next_hop(target));
}

const struct locator_desc *description_locator(const struct description *description,
                                               const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    return prefix_index_find(&description->locator_prefixes, &ip);
}

const struct locator_desc *sid_desc_locator(const struct description *description, const struct sid_desc *sid)
{
    const struct locator_desc *own = description_locator(description, &sid->address);
    struct ip_addr ip = ip_from6(&sid->address);
    return own ? own : prefix_index_find(&description->locator_blocks, &ip);
}

struct csid_format sid_desc_format(const struct description *description, const struct sid_desc *sid)
{
    const struct locator_desc *locator = sid_desc_locator(description, sid);
    if (locator)
        return locator->format;
    bool replaces = sid->flavors & FLAVOR_REPLACE_CSID;
    return (struct csid_format){DEFAULT_BLOCK_LENGTH,
                                replaces ? DEFAULT_REPLACE_CSID_LENGTH : DEFAULT_CSID_LENGTH};
}

bool sid_desc_is_local_csid(const struct description *description, const struct sid_desc *sid)
{
    return !description_locator(description, &sid->address) &&
           starts_with_local_csid(&sid->address, sid_desc_format(description, sid));
}

unsigned sid_desc_length(const struct description *description, const struct sid_desc *sid)
{
    if (sid->length)
        return sid->length;
    /* These two take the last bits as an argument: Arg.FE2, and the mark of a segment. */
    bool bridges = sid->behavior == BEHAVIOR_END_DT2M || sid->behavior == BEHAVIOR_END_DT2U;
    /* Behind a NEXT-CSID End, those bits have moved up by the time that they reach a local CSID. */
    if (sid->flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID) ||
        (bridges && sid_desc_locator(description, sid) && sid_desc_is_local_csid(description, sid))) {
        struct csid_format format = sid_desc_format(description, sid);
        unsigned count = csid_count(&sid->address, format);
        return count ? format.block_length + count * format.csid_length : 128;
    }
    return bridges && !(uint16_t)ip6_to_bits(&sid->address) ? 128 - ARGUMENT_BITS : 128;
}

const struct port_desc *sid_desc_port(const struct description *description, const struct sid_desc *sid)
{
    if (sid->port)
        return sid->port;
    const struct port_desc *found =
        vrf_desc_port_toward(sid->vrf ? sid->vrf : description->vrfs.items[0], &sid->nexthop);
    if (found || sid->vrf || sid->behavior == BEHAVIOR_END_X)
        return found;
    /* A customer's next hop needs no `vrf` while only one VRF reaches it. */
    return only_port_toward(description, &sid->nexthop);
}

size_t policy_desc_pack(const struct policy_desc *policy, const struct ip6_addr *sid,
                        struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1])
{
    struct ip6_addr list[POLICY_SEGMENTS_MAX + 1];
    size_t count = policy ? policy->segments.count : 0;
    if (count > POLICY_SEGMENTS_MAX)
        return 0;
    for (size_t i = 0; i < count; i++)
        list[i] = policy->segments.items[i];
    if (sid)
        list[count++] = *sid;
    if (!policy)
        return csid_compress(list, count, COMPRESS_NO, (struct csid_format){0}, packed);
    return csid_compress(list, count, policy->compression, policy->format, packed);
}
