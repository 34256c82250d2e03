/* EVPN's routes of types 1 to 5 (RFC 7432 7, RFC 9136 3.1). */
#pragma once

#include "srv6d/lib/tlv.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/extension.h"

enum evpn_type {
    EVPN_DISCOVERY = 1,
    EVPN_MAC,
    EVPN_MULTICAST,
    EVPN_ETHERNET_SEGMENT,
    EVPN_PREFIX
};

enum {
    EVPN_NLRI_MAX = 2 + 58
};

/* What names a route. What its type does not have is zero. It is all bytes, so any pointer may lead to one.
 */
struct evpn_key {
    uint8_t type;
    struct rd rd;
    uint8_t tag[4];
    union {
        struct esi esi;
        struct mac_addr mac;
    };
    struct ip_prefix prefix; /* or a host's or an originating router's address, at its full length */
};

/* What else a route has, but for its first label. The tables keep it among the route's attributes. */
struct evpn_fields {
    struct esi esi;
    struct ip_addr gateway;
    bool has_second_label;
    uint8_t second_label[3];
};

struct evpn_nlri {
    struct evpn_key key;
    struct evpn_fields fields;
};

bool evpn_nlri_valid(struct bytes list);
/* Takes the first route of a known type off a valid list (RFC 7606 5.4). False at its end. */
bool evpn_nlri_next(struct bytes *list, struct evpn_nlri *nlri, uint32_t *label);
void evpn_nlri_write(struct writer *writer, const struct evpn_key *key, const struct evpn_fields *fields,
                     uint32_t label);

/* What a MAC's extended communities say of its place (RFC 7432 7.7 and 7.8). */
struct evpn_mobility {
    uint32_t sequence;
    bool sticky, is_gateway;
};

enum {
    COMMUNITY_TYPE_OPAQUE = 3,
    OPAQUE_DEFAULT_GATEWAY = 0x0d,
    COMMUNITY_TYPE_EVPN = 6,
    EVPN_SUBTYPE_MOBILITY = 0
};

struct evpn_mobility evpn_mobility_read(struct bytes communities);
/* For BGP's choice between PEs that share an RD, and so for what a reflector passes on. The lower wins. */
uint32_t evpn_mobility_rank(struct bytes communities);

struct evpn_key_text {
    char text[112];
};

/* Without the RD, as in "mac 02:00:00:00:00:01 ip 10.0.0.1 tag 5". */
struct evpn_key_text evpn_key_text(const struct evpn_key *key);
