/* The UPDATE message (RFC 4271 4.3, RFC 4760), with the error handling of RFC 7606. */
#pragma once

#include "srv6d/proto/bgp/wire/attributes.h"

/* What a session's messages depend on. */
struct bgp_dialect {
    bool long_as, external;
    uint8_t ids_in, ids_out; /* a bit for each family whose routes have path ids (RFC 7911) */
};

/* A valid list of routes, which may be empty. */
struct bgp_routes {
    enum bgp_family family;
    struct bytes list;
    struct ip_addr next_hop;
    struct ip6_addr link_local;
    bool has_ids;
};

struct bgp_nlri {
    struct bgp_key key;
    uint32_t label, id;
};

/* Takes the first route off the list. False at its end. */
bool bgp_routes_next(struct bgp_routes *routes, struct bgp_nlri *route);

struct bgp_update {
    /* The message's own IPv4 fields, and the multiprotocol attributes. */
    struct bgp_routes withdrawn[2], announced[2];
    struct bgp_draft draft; /* but for the next hop */
    bool end_of_rib;        /* RFC 4724 2, for the family of withdrawn[1] */
    bool treat_as_withdraw;
    char complaint[96]; /* what was malformed, or empty */
};

/* False if the session must end. */
bool bgp_update_read(struct bytes body, struct bgp_dialect dialect, struct bgp_update *update,
                     struct bgp_fault *fault);

/* Puts routes that share their attributes, or are all withdrawn, into as few messages as hold them. */
struct bgp_packer {
    enum bgp_family family;
    struct bgp_values values;
    struct evpn_fields evpn;
    bool withdraws, has_ids;
    uint32_t id; /* of the routes that are added next */
    struct writer next_hop, attributes, routes;
    uint8_t next_hop_room[2 * (sizeof(struct rd) + sizeof(struct ip6_addr))];
    uint8_t attribute_room[BGP_MESSAGE_MAX], route_room[BGP_MESSAGE_MAX];
};

/* With no draft, it withdraws. False if the attributes leave no room for a route. */
bool bgp_packer_open(struct bgp_packer *packer, enum bgp_family family, const struct bgp_draft *draft,
                     struct bgp_dialect dialect);
/* False if the message is full. */
bool bgp_packer_add(struct bgp_packer *packer, const uint8_t *key, uint32_t label);
/* Writes the message, and begins the next. A withdrawal of nothing is the End-of-RIB marker. */
void bgp_packer_write(struct bgp_packer *packer, struct writer *writer);
