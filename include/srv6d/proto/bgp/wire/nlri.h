/* The families of routes, and what names a route in each (RFC 4760, 4364, 4659). */
#pragma once

#include "srv6d/proto/bgp/config/bgp.h"
#include "srv6d/proto/bgp/wire/evpn_nlri.h"

enum {
    BGP_AFI_IP4 = 1,
    BGP_AFI_IP6 = 2,
    BGP_AFI_L2VPN = 25,
    BGP_LABEL_IMPLICIT_NULL = 3 << 4 | 1, /* as the three octets of a label field */
    BGP_LABEL_WITHDRAWN = 0x800000,
    BGP_NLRI_MAX = EVPN_NLRI_MAX
};

static inline bool bgp_family_is_vpn(enum bgp_family family)
{
    return BGP_VPN_FAMILIES & 1 << family;
}

static inline unsigned bgp_family_ip(enum bgp_family family)
{
    return family == BGP_IPV4 || family == BGP_VPNV4 ? FAMILY_IP4 : FAMILY_IP6;
}

static inline enum bgp_family bgp_unicast_family(unsigned ip_family)
{
    return ip_family == FAMILY_IP4 ? BGP_IPV4 : BGP_IPV6;
}

static inline enum bgp_family bgp_vpn_family(unsigned ip_family)
{
    return ip_family == FAMILY_IP4 ? BGP_VPNV4 : BGP_VPNV6;
}

uint16_t bgp_family_afi(enum bgp_family family);
uint8_t bgp_family_safi(enum bgp_family family);
/* False for one that we do not serve. */
bool bgp_family_find(unsigned afi, unsigned safi, enum bgp_family *family);
/* As in "vpnv4 vpnv6", or "none". */
struct address_text bgp_families_text(unsigned families);

/*
 * To a table, a key is a string of bytes whose size its family decides. For the IP families it is the
 * prefix's length, its address, and then any RD: so a VPN route's key begins with its key in a VRF.
 */
struct bgp_key {
    union {
        uint8_t bytes[sizeof(struct evpn_key)];
        struct evpn_nlri evpn;
    };
};

size_t bgp_key_size(enum bgp_family family);
/* `rd` is read only for a VPN family. */
struct bgp_key bgp_key_make(enum bgp_family family, const struct ip_prefix *prefix, const struct rd *rd);
/* Of an EVPN route, only one of type 2 or 5 has any. */
struct ip_prefix bgp_key_prefix(enum bgp_family family, const uint8_t *key);
/* Zero outside the VPN families. */
struct rd bgp_key_rd(enum bgp_family family, const uint8_t *key);

/* RFC 7606 5.3: is this a whole list of routes? */
bool bgp_nlri_valid(enum bgp_family family, struct bytes list);
/* Takes the first route off a valid list. False at its end. */
bool bgp_nlri_next(enum bgp_family family, struct bytes *list, struct bgp_key *key, uint32_t *label);
/* RFC 7911 3: takes one route and the path id before it off a list. False if there is no whole one. */
bool bgp_nlri_take_with_id(enum bgp_family family, struct bytes *list, uint32_t *id, struct bytes *route);
void bgp_nlri_write(struct writer *writer, enum bgp_family family, const uint8_t *key, uint32_t label);
