/*
 * The second question of our private C-Type: what is this SID, and how would its VRF or EVI forward to an
 * address and back? The reply is the request with `answer` filled in. All members are octets, as on the wire.
 */
#pragma once

#include "srv6d/packet/headers.h"

enum {
    LOOKUP_QUESTION = 2
};

enum lookup_query_flag {
    LOOKUP_IN_CORE = 1 << 0, /* `to` is looked up in the default VRF, whatever the SID is */
    LOOKUP_RECHECK = 1 << 1, /* a neighbor that is only remembered is asked again */
    LOOKUP_BRIDGED = 1 << 2, /* the two MACs count, and not the two addresses */
};

struct lookup_query {
    struct ip6_addr sid;
    struct ip6_addr home; /* the asker's own SID: of several return paths, the one nearest to it is given */
    struct ip_addr to, from;
    struct mac_addr to_mac, from_mac;
    be32 tag;
    uint8_t flags, unused;
};

enum lookup_result {
    LOOKUP_NO_ROUTE,
    LOOKUP_BLACKHOLE,
    LOOKUP_REJECT,
    LOOKUP_PORT_DOWN,
    LOOKUP_STANDBY, /* on a segment for which another PE forwards */
    LOOKUP_UNKNOWN_MAC,
    LOOKUP_OWN,
    LOOKUP_CONNECTED,
    LOOKUP_NEXT_HOP,
    LOOKUP_TUNNEL,
};

enum lookup_neighbor {
    LOOKUP_NEIGHBOR_UNKNOWN,
    LOOKUP_NEIGHBOR_ANSWERS,
    LOOKUP_NEIGHBOR_FAILED,
};

enum lookup_route_flag {
    LOOKUP_STEERED = 1 << 0, /* along a policy */
    LOOKUP_FLOODED = 1 << 1,
    LOOKUP_BY_IRB = 1 << 2, /* into an EVI, which may reach other PEs */
};

enum {
    LOOKUP_NAME_SIZE = 24 /* a longer name is cut */
};

struct lookup_route {
    uint8_t result, prefix_length, neighbor, flags;
    struct ip_addr next; /* the neighbor, the SID, or the segment's forwarder */
    char port[LOOKUP_NAME_SIZE - 1];
};

enum lookup_sid {
    LOOKUP_SID_FOREIGN, /* in none of the node's locators */
    LOOKUP_SID_MISSING,
    LOOKUP_SID_UNFIT, /* it does not carry the family, or frames */
    LOOKUP_SID_FITS,
};

struct lookup_answer {
    struct ip6_addr node;
    char node_name[LOOKUP_NAME_SIZE], service[LOOKUP_NAME_SIZE];
    char other_vrf[LOOKUP_NAME_SIZE]; /* one that leads back to `home` itself, if `back` does not */
    struct rd rd;
    be16 code_point;
    uint8_t sid, has_rd;
    struct lookup_route there, back;
    struct lookup_route home; /* in the default VRF */
};

struct lookup {
    be32 question;
    struct lookup_query query;
    struct lookup_answer answer;
};

_Static_assert(_Alignof(struct lookup) == 1 && sizeof(struct lookup) == 320, "a lookup is as on the wire");

static inline bool lookup_leads_on(const struct lookup_route *route)
{
    return route->result >= LOOKUP_OWN;
}
