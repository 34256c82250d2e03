/* srv6d acts on few of these itself. But it would pass the rest on, to routers that do. */
#include "srv6d/proto/bgp/wire/boundary.h"

enum scope {
    SCOPE_ANYWHERE,
    SCOPE_PROVIDER, /* not to or from a customer */
    SCOPE_AS        /* nor, on a plain route, to or from another AS */
};

enum {
    NON_TRANSITIVE = 0x40,
    TYPE_EVPN = 0x06
};

static const uint8_t attribute_scopes[UINT8_MAX + 1] = {
    [19] = SCOPE_AS,        /* SAFI Specific Attribute, which lists tunnels */
    [20] = SCOPE_PROVIDER,  /* Connector: a PE's tunnel address */
    [22] = SCOPE_PROVIDER,  /* PMSI Tunnel */
    [23] = SCOPE_AS,        /* Tunnel Encapsulation */
    [25] = SCOPE_PROVIDER,  /* extended communities with an IPv6 address, targets among them */
    [27] = SCOPE_PROVIDER,  /* PE Distinguisher Labels */
    [36] = SCOPE_PROVIDER,  /* D-PATH: the VPN domains that a route has passed */
    [37] = SCOPE_PROVIDER,  /* Service Function Path */
    [41] = SCOPE_PROVIDER,  /* BIER */
    [128] = SCOPE_PROVIDER, /* ATTR_SET, from which a far PE would unpack any of the others */
};

static enum scope scope_of_extended(const uint8_t *extended)
{
    uint8_t type = extended[0] & ~NON_TRANSITIVE;
    switch (type << 8 | extended[1]) {
    case 0x030c: /* Encapsulation (RFC 9012 4.1) */
        return SCOPE_AS;
    case 0x0002: /* Route Target, in its three forms (RFC 4360 4) */
    case 0x0102:
    case 0x0202:
    case 0x0009: /* Source AS and VRF Route Import, which lead multicast to a PE */
    case 0x0209:
    case 0x010b:
    case 0x030b: /* Color (RFC 9012 4.3) */
    case 0x030d: /* Default Gateway (RFC 7432 7.8) */
    case 0x0a02: /* Transport Class */
    case 0x8008: /* redirection to a VRF, in its three forms */
    case 0x8108:
    case 0x8208:
    case 0x800a: /* Layer2 Info, which names an encapsulation */
        return SCOPE_PROVIDER;
    default: /* Router's MAC (RFC 9012 4.2) is one of EVPN's */
        return type == TYPE_EVPN ? SCOPE_PROVIDER : SCOPE_ANYWHERE;
    }
}

static bool stays_in_the_as(const uint8_t *extended)
{
    return scope_of_extended(extended) >= SCOPE_AS;
}

static bool stays_with_the_provider(const uint8_t *extended)
{
    return scope_of_extended(extended) >= SCOPE_PROVIDER;
}

static void drop_attributes(struct bgp_draft *draft, enum scope scope)
{
    size_t start = draft->edits.length;
    struct bytes list = draft->parts[PART_UNKNOWN];
    for (struct bgp_attribute attribute; list.length && bgp_attribute_take(&list, &attribute);)
        if (attribute_scopes[attribute.type] < scope)
            write_bytes(&draft->edits, attribute.whole);
    draft->parts[PART_UNKNOWN] = written_since(&draft->edits, start);
    draft->parts[PART_PREFIX_SID].length = 0;
}

void bgp_draft_drop_tunnels(struct bgp_draft *draft)
{
    drop_attributes(draft, SCOPE_AS);
    bgp_draft_drop_extended(draft, stays_in_the_as);
}

void bgp_draft_drop_service(struct bgp_draft *draft)
{
    drop_attributes(draft, SCOPE_PROVIDER);
    bgp_draft_drop_extended(draft, stays_with_the_provider);
}

bool bgp_attributes_may_tunnel(const struct bgp_attributes *attributes)
{
    return bgp_attributes_part(attributes, PART_PREFIX_SID).length ||
           bgp_attributes_part(attributes, PART_EXTENDED).length ||
           bgp_attributes_part(attributes, PART_UNKNOWN).length;
}
