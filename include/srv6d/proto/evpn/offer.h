/* An EVPN route with all that its attributes add to it: read from a path, and written into a draft. */
#pragma once

#include "srv6d/proto/bgp/wire/attributes.h"
#include "srv6d/proto/bgp/wire/prefix_sid.h"

/* RFC 8214 3.1. */
enum evpn_control_flag {
    CONTROL_BACKUP = 1 << 0,
    CONTROL_PRIMARY = 1 << 1,
    CONTROL_WORD = 1 << 2
};

/* RFC 9047 2. */
enum evpn_neighbor_flag {
    NEIGHBOR_FLAG_ROUTER = 1 << 0,
    NEIGHBOR_FLAG_OVERRIDE = 1 << 1,
    NEIGHBOR_FLAG_IMMUTABLE = 1 << 3
};

/* RFC 8584 2.2. */
enum evpn_election {
    ELECTION_MODULO,
    ELECTION_HRW
};

/* With a code point of zero, there is none. */
struct evpn_sid {
    struct bgp_service service;
    struct sid_structure structure;
};

struct evpn_offer {
    struct evpn_key key;
    struct evpn_fields fields;
    struct ip_addr next_hop;
    struct evpn_sid layer2, layer3;
    uint32_t sequence;
    uint16_t mtu;
    uint8_t control, neighbor_flags, election;
    bool has_control, has_neighbor_flags;
    bool sticky, is_gateway, single_active, ac_df;
};

static inline uint32_t offer_tag(const struct evpn_offer *offer)
{
    return get32(offer->key.tag);
}

static inline bool offer_is_per_segment(const struct evpn_offer *offer)
{
    return offer->key.type == EVPN_DISCOVERY && offer_tag(offer) == UINT32_MAX;
}

static inline bool offer_is_per_service(const struct evpn_offer *offer)
{
    return offer->key.type == EVPN_DISCOVERY && offer_tag(offer) != UINT32_MAX;
}

static inline const struct esi *offer_esi(const struct evpn_offer *offer)
{
    return offer->key.type == EVPN_DISCOVERY || offer->key.type == EVPN_ETHERNET_SEGMENT ? &offer->key.esi
                                                                                         : &offer->fields.esi;
}

/* RFC 7432 5: neither zero nor MAX-ESI. */
bool esi_is_segment(const struct esi *esi);

static inline unsigned sid_argument_offset(const struct sid_structure *structure)
{
    return structure->block + structure->node + structure->function;
}

/* NULL, or why the route cannot be used. Either way it fills the whole offer, padding too. */
const char *offer_read(struct evpn_offer *offer, const struct evpn_key *key,
                       const struct bgp_attributes *attributes, uint32_t label);
/* Adds all but the route targets to a draft, which then points into the offer. Gives the first label. */
uint32_t offer_write(struct evpn_offer *offer, struct bgp_draft *draft);
