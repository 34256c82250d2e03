#include "srv6d/config/description.h"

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

const struct port_desc *vrf_desc_port_toward(const struct vrf_desc *vrf, const struct ip_addr *addr)
{
    const struct port_desc *best = NULL;
    unsigned best_length = 0;
    /* Every link has the link-local prefix, so it points to none of them. */
    if (ip_is_link_local(addr))
        return NULL;
    VECTOR_EACH(port, &vrf->ports) {
        VECTOR_EACH(prefix, &(*port)->addresses) {
            if (prefix_contains(prefix, addr) && (!best || prefix->length > best_length)) {
                best = *port;
                best_length = prefix->length;
            }
        }
    }
    return best;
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

/* The longest of the locators, or of their blocks, that holds the address. */
static const struct locator_desc *find_locator(const struct description *description,
                                               const struct ip6_addr *addr, bool by_block)
{
    struct ip_addr ip = ip_from6(addr);
    const struct locator_desc *best = NULL;
    int best_length = -1;
    VECTOR_EACH(locator, &description->locators) {
        struct ip_prefix range = (*locator)->prefix;
        range.length = by_block ? (*locator)->format.block_length : range.length;
        if (prefix_contains(&range, &ip) && range.length > best_length) {
            best = *locator;
            best_length = range.length;
        }
    }
    return best;
}

const struct locator_desc *description_locator(const struct description *description,
                                               const struct ip6_addr *addr)
{
    return find_locator(description, addr, false);
}

const struct locator_desc *sid_desc_locator(const struct description *description, const struct sid_desc *sid)
{
    const struct locator_desc *own = description_locator(description, &sid->address);
    return own ? own : find_locator(description, &sid->address, true);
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

unsigned sid_desc_length(const struct description *description, const struct sid_desc *sid)
{
    if (sid->length)
        return sid->length;
    if (sid->flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID)) {
        struct csid_format format = sid_desc_format(description, sid);
        unsigned count = csid_count(&sid->address, format);
        return count ? format.block_length + count * format.csid_length : 128;
    }
    /* These two take the last bits as an argument: Arg.FE2, and the mark of a segment. */
    bool bridges = sid->behavior == BEHAVIOR_END_DT2M || sid->behavior == BEHAVIOR_END_DT2U;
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
    VECTOR_EACH(vrf, &description->vrfs) {
        const struct port_desc *port = vrf_desc_port_toward(*vrf, &sid->nexthop);
        if (port && found)
            return NULL;
        found = port ? port : found;
    }
    return found;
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
