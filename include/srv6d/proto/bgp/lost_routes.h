/*
 * The routes that services have lost lately, and who had announced them, so that `why` knows whom to ask
 * about a route that is no longer there. It is a ring: the oldest gives way.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/community.h"

struct bgp_speaker;
struct bgp_table;
struct bgp_entry;
struct bgp_path;

enum {
    LOST_ROUTES_MAX = 16384
};

struct lost_route {
    nanos time;
    uint64_t vrf; /* a hash of the name; zero for an EVPN route */
    uint32_t first_as, tag;
    uint8_t evpn_type;
    bool is_from_site; /* the VRF's own, or its customer's */
    struct ip_prefix prefix;
    union {
        struct mac_addr mac;
        struct esi esi;
    };
    struct ip_addr next_hop;
    struct rd rd;
    struct ip6_addr sid;
    uint8_t target[COMMUNITY_EXTENDED]; /* its first */
};

struct lost_routes {
    VECTOR(struct lost_route) ring;
    size_t next;
};

/* `old` is leaving that entry of the table, and `path` or nothing takes its place. */
void bgp_note_lost_route(struct bgp_speaker *speaker, const struct bgp_table *table, struct bgp_entry *entry,
                         const struct bgp_path *old, const struct bgp_path *path);

/* From zero, the latest. */
static inline const struct lost_route *lost_route_at(const struct lost_routes *lost, size_t age)
{
    return &lost->ring.items[(lost->next + lost->ring.count - 1 - age) % lost->ring.count];
}
