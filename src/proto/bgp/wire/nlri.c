/* The families of routes, and what names a route in each (RFC 4760, 4364, 4659). */
#include "srv6d/proto/bgp/wire/nlri.h"

#include <stdio.h>

enum {
    SAFI_UNICAST = 1,
    SAFI_EVPN = 70,
    SAFI_VPN = 128,
    LABEL_SIZE = 3,
    LABEL_AND_RD_BITS = (LABEL_SIZE + sizeof(struct rd)) * 8
};

uint16_t bgp_family_afi(enum bgp_family family)
{
    if (family == BGP_EVPN)
        return BGP_AFI_L2VPN;
    return bgp_family_ip(family) == FAMILY_IP4 ? BGP_AFI_IP4 : BGP_AFI_IP6;
}

uint8_t bgp_family_safi(enum bgp_family family)
{
    return family == BGP_EVPN ? SAFI_EVPN : bgp_family_is_vpn(family) ? SAFI_VPN : SAFI_UNICAST;
}

bool bgp_family_find(unsigned afi, unsigned safi, enum bgp_family *family)
{
    for (*family = 0; *family < BGP_FAMILY_COUNT; ++*family)
        if (bgp_family_afi(*family) == afi && bgp_family_safi(*family) == safi)
            return true;
    return false;
}

struct address_text bgp_families_text(unsigned families)
{
    struct address_text out = {"none"};
    size_t used = 0;
    for (unsigned family = 0; bgp_family_names[family]; family++)
        if (families & 1U << family)
            used += (size_t)snprintf(out.text + used, sizeof(out.text) - used, "%s%s", used ? " " : "",
                                     bgp_family_names[family]);
    return out;
}

static size_t address_size(enum bgp_family family)
{
    return family_bits(bgp_family_ip(family)) / 8;
}

size_t bgp_key_size(enum bgp_family family)
{
    if (family == BGP_EVPN)
        return sizeof(struct evpn_key);
    return 1 + address_size(family) + (bgp_family_is_vpn(family) ? sizeof(struct rd) : 0);
}

struct bgp_key bgp_key_make(enum bgp_family family, const struct ip_prefix *prefix, const struct rd *rd)
{
    struct bgp_key key = {.bytes = {prefix->length}};
    memcpy(key.bytes + 1, prefix->addr.bytes, address_size(family));
    if (bgp_family_is_vpn(family))
        memcpy(key.bytes + 1 + address_size(family), rd, sizeof(*rd));
    return key;
}

struct ip_prefix bgp_key_prefix(enum bgp_family family, const uint8_t *key)
{
    const struct evpn_key *evpn = (const void *)key;
    if (family == BGP_EVPN)
        return evpn->type == EVPN_MAC || evpn->type == EVPN_PREFIX ? evpn->prefix : (struct ip_prefix){0};
    struct ip_prefix prefix = {.addr.family = bgp_family_ip(family), .length = key[0]};
    memcpy(prefix.addr.bytes, key + 1, address_size(family));
    return prefix;
}

struct rd bgp_key_rd(enum bgp_family family, const uint8_t *key)
{
    struct rd rd = {0};
    if (family == BGP_EVPN)
        return ((const struct evpn_key *)key)->rd;
    if (bgp_family_is_vpn(family))
        memcpy(&rd, key + 1 + address_size(family), sizeof(rd));
    return rd;
}

/* We do not offer stacks of labels, so a route has one (RFC 8277 2.2). */
static unsigned leading_bits(enum bgp_family family)
{
    return bgp_family_is_vpn(family) ? LABEL_AND_RD_BITS : 0;
}

bool bgp_nlri_valid(enum bgp_family family, struct bytes list)
{
    if (family == BGP_EVPN)
        return evpn_nlri_valid(list);
    unsigned least = leading_bits(family), most = least + family_bits(bgp_family_ip(family));
    struct bytes route;
    while (list.length)
        if (list.data[0] < least || list.data[0] > most ||
            !bytes_take(&list, 1 + (list.data[0] + 7U) / 8, &route))
            return false;
    return true;
}

bool bgp_nlri_next(enum bgp_family family, struct bytes *list, struct bgp_key *key, uint32_t *label)
{
    if (family == BGP_EVPN)
        return evpn_nlri_next(list, &key->evpn, label);
    if (!list->length)
        return false;
    unsigned length = list->data[0] - leading_bits(family), size = (length + 7) / 8;
    const uint8_t *field = list->data + 1;
    *key = (struct bgp_key){.bytes = {(uint8_t)length}};
    *label = 0;
    if (bgp_family_is_vpn(family)) {
        *label = get32(list->data) & 0xffffff;
        memcpy(key->bytes + 1 + address_size(family), field + LABEL_SIZE, sizeof(struct rd));
        field += LABEL_AND_RD_BITS / 8;
    }
    memcpy(key->bytes + 1, field, size);
    if (length % 8) /* RFC 4271 4.3: the trailing bits mean nothing */
        key->bytes[size] &= 0xff << (8 - length % 8);
    *list = bytes_from(*list, (size_t)(field + size - list->data));
    return true;
}

bool bgp_nlri_take_with_id(enum bgp_family family, struct bytes *list, uint32_t *id, struct bytes *route)
{
    struct bytes rest = *list, field;
    if (!bytes_take(&rest, sizeof(*id), &field) || rest.length < (family == BGP_EVPN ? 2 : 1) ||
        !bytes_take(&rest, family == BGP_EVPN ? 2U + rest.data[1] : 1 + (rest.data[0] + 7U) / 8, route))
        return false;
    *id = get32(field.data);
    *list = rest;
    return true;
}

void bgp_nlri_write(struct writer *writer, enum bgp_family family, const uint8_t *key, uint32_t label)
{
    if (bgp_family_is_vpn(family)) {
        write32(writer, (uint32_t)(LABEL_AND_RD_BITS + key[0]) << 24 | label);
        write_octets(writer, key + 1 + address_size(family), sizeof(struct rd));
    } else {
        write8(writer, key[0]);
    }
    write_octets(writer, key + 1, (key[0] + 7U) / 8);
}
