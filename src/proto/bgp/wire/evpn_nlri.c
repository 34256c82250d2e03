/* EVPN's routes of types 1 to 5 (RFC 7432 7, RFC 9136 3.1). */
#include "srv6d/proto/bgp/wire/evpn_nlri.h"

#include <stdio.h>

enum {
    LABEL_SIZE = 3,
    MAC_BITS = 48,
    COMMUNITY_SIZE = 8,
    FLAG_STICKY = 1,
    IP4_PREFIX_ROUTE_SIZE = 34
};

static bool take(struct bytes *from, void *to, size_t length)
{
    struct bytes field;
    if (!bytes_take(from, length, &field))
        return false;
    memcpy(to, field.data, length);
    return true;
}

#define TAKE(from, place) take((from), (place), sizeof(*(place)))

static bool take_label(struct bytes *from, uint32_t *label)
{
    uint8_t word[4] = {0};
    bool taken = take(from, word + 1, LABEL_SIZE);
    *label = get32(word);
    return taken;
}

/* A length in bits, and an address of that length or none. */
static bool take_address(struct bytes *from, struct ip_prefix *address)
{
    if (!TAKE(from, &address->length) ||
        !(address->length == 0 || address->length == 32 || address->length == 128))
        return false;
    address->addr.family = address->length == 32 ? FAMILY_IP4 : address->length ? FAMILY_IP6 : FAMILY_NONE;
    return take(from, address->addr.bytes, address->length / 8);
}

static bool take_mac_route(struct bytes *from, struct evpn_nlri *nlri, uint32_t *label)
{
    uint8_t bits = 0;
    if (!TAKE(from, &nlri->fields.esi) || !TAKE(from, &nlri->key.tag) || !TAKE(from, &bits) ||
        bits != MAC_BITS || !TAKE(from, &nlri->key.mac) || !take_address(from, &nlri->key.prefix) ||
        !take_label(from, label))
        return false;
    nlri->fields.has_second_label = TAKE(from, &nlri->fields.second_label);
    return true;
}

static bool take_prefix_route(struct bytes *from, unsigned family, struct evpn_nlri *nlri, uint32_t *label)
{
    struct ip_addr address = {.family = family}, *gateway = &nlri->fields.gateway;
    size_t size = family_bits(family) / 8;
    uint8_t length = 0;
    if (!TAKE(from, &nlri->fields.esi) || !TAKE(from, &nlri->key.tag) || !TAKE(from, &length) ||
        length > family_bits(family) || !take(from, address.bytes, size) || !take(from, gateway->bytes, size))
        return false;
    nlri->key.prefix = prefix_of(&address, length);
    gateway->family = IS_ZERO(gateway) ? FAMILY_NONE : family;
    return take_label(from, label);
}

static bool is_known(uint8_t type)
{
    return type >= EVPN_DISCOVERY && type <= EVPN_PREFIX;
}

static bool read_route(uint8_t type, struct bytes value, struct evpn_nlri *nlri, uint32_t *label)
{
    struct evpn_key *key = &nlri->key;
    unsigned family = value.length == IP4_PREFIX_ROUTE_SIZE ? FAMILY_IP4 : FAMILY_IP6;
    memset(nlri, 0, sizeof(*nlri));
    key->type = type;
    *label = 0;
    bool whole = TAKE(&value, &key->rd);
    if (type == EVPN_DISCOVERY)
        whole = whole && TAKE(&value, &key->esi) && TAKE(&value, &key->tag) && take_label(&value, label);
    else if (type == EVPN_MAC)
        whole = whole && take_mac_route(&value, nlri, label);
    else if (type == EVPN_PREFIX)
        whole = whole && take_prefix_route(&value, family, nlri, label);
    else
        whole = whole &&
                (type == EVPN_ETHERNET_SEGMENT ? TAKE(&value, &key->esi) : TAKE(&value, &key->tag)) &&
                take_address(&value, &key->prefix) && key->prefix.length;
    return whole && !value.length;
}

bool evpn_nlri_valid(struct bytes list)
{
    struct evpn_nlri nlri;
    uint32_t label;
    for (struct tlv route; tlv_take(&list, 1, &route);)
        if (is_known(route.type) && !read_route(route.type, route.value, &nlri, &label))
            return false;
    return !list.length;
}

bool evpn_nlri_next(struct bytes *list, struct evpn_nlri *nlri, uint32_t *label)
{
    for (struct tlv route; tlv_take(list, 1, &route);)
        if (is_known(route.type))
            return read_route(route.type, route.value, nlri, label);
    return false;
}

void evpn_nlri_write(struct writer *writer, const struct evpn_key *key, const struct evpn_fields *fields,
                     uint32_t label)
{
    uint8_t room[EVPN_NLRI_MAX];
    struct writer value = WRITER_ON(room);
    uint8_t type = key->type;
    bool keyed_by_esi = type == EVPN_DISCOVERY || type == EVPN_ETHERNET_SEGMENT;
    size_t size = key->prefix.addr.family ? family_bits(key->prefix.addr.family) / 8 : 0;
    write_octets(&value, &key->rd, sizeof(key->rd));
    if (type != EVPN_MULTICAST)
        write_octets(&value, keyed_by_esi ? &key->esi : &fields->esi, sizeof(key->esi));
    if (type != EVPN_ETHERNET_SEGMENT)
        write_octets(&value, key->tag, sizeof(key->tag));
    if (type == EVPN_MAC) {
        write8(&value, MAC_BITS);
        write_octets(&value, &key->mac, sizeof(key->mac));
    }
    if (type != EVPN_DISCOVERY) {
        write8(&value, key->prefix.length);
        write_octets(&value, key->prefix.addr.bytes, size);
    }
    if (type == EVPN_PREFIX)
        write_octets(&value, fields->gateway.bytes, size);
    if (type != EVPN_MULTICAST && type != EVPN_ETHERNET_SEGMENT) {
        write8(&value, label >> 16);
        write16(&value, label);
    }
    if (fields->has_second_label)
        write_octets(&value, fields->second_label, LABEL_SIZE);
    write8(writer, type);
    write8(writer, value.length);
    write_bytes(writer, written_since(&value, 0));
}

struct evpn_mobility evpn_mobility_read(struct bytes communities)
{
    struct evpn_mobility mobility = {0};
    for (struct bytes item; bytes_take(&communities, COMMUNITY_SIZE, &item);) {
        mobility.is_gateway |=
            item.data[0] == COMMUNITY_TYPE_OPAQUE && item.data[1] == OPAQUE_DEFAULT_GATEWAY;
        if (item.data[0] == COMMUNITY_TYPE_EVPN && item.data[1] == EVPN_SUBTYPE_MOBILITY) {
            mobility.sticky = item.data[2] & FLAG_STICKY;
            mobility.sequence = get32(item.data + 4);
        }
    }
    return mobility;
}

uint32_t evpn_mobility_rank(struct bytes communities)
{
    struct evpn_mobility mobility = evpn_mobility_read(communities);
    if (mobility.is_gateway || mobility.sticky)
        return mobility.is_gateway ? 0 : 1;
    return ~mobility.sequence > 2 ? ~mobility.sequence : 2;
}

struct evpn_key_text evpn_key_text(const struct evpn_key *key)
{
    struct evpn_key_text out;
    struct address_text address = ip_text(&key->prefix.addr);
    bool has_address = key->prefix.addr.family;
    uint32_t tag = get32(key->tag);
    int used;
    if (key->type == EVPN_DISCOVERY)
        used = snprintf(out.text, sizeof(out.text), "ad %s", esi_text(&key->esi).text);
    else if (key->type == EVPN_MAC)
        used = snprintf(out.text, sizeof(out.text), "mac %s%s%s", mac_text(&key->mac).text,
                        has_address ? " ip " : "", has_address ? address.text : "");
    else if (key->type == EVPN_MULTICAST)
        used = snprintf(out.text, sizeof(out.text), "multicast %s", address.text);
    else if (key->type == EVPN_ETHERNET_SEGMENT)
        used =
            snprintf(out.text, sizeof(out.text), "segment %.29s %s", esi_text(&key->esi).text, address.text);
    else
        used = snprintf(out.text, sizeof(out.text), "%s", prefix_text(&key->prefix).text);
    if (tag == UINT32_MAX)
        snprintf(out.text + used, sizeof(out.text) - (size_t)used, " tag max");
    else if (tag)
        snprintf(out.text + used, sizeof(out.text) - (size_t)used, " tag %u", tag);
    return out;
}
