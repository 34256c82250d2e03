/*
 * What the operator asked of BGP: [bgp], [peer] and [filter], and BGP's keys of [vrf] and [policy]. This
 * folder declares and checks those sections, and gives a service with a route target the RD and SIDs that it
 * has not written. It is part of reading a config, and knows nothing of a running speaker.
 */
#pragma once

#include "srv6d/lib/vector.h"
#include "srv6d/packet/address.h"
#include "srv6d/packet/community.h"

enum bgp_family {
    BGP_IPV4,
    BGP_IPV6,
    BGP_VPNV4,
    BGP_VPNV6,
    BGP_EVPN,
    BGP_FAMILY_COUNT
};

enum {
    BGP_UNICAST_FAMILIES = 1 << BGP_IPV4 | 1 << BGP_IPV6,
    BGP_VPN_FAMILIES = 1 << BGP_VPNV4 | 1 << BGP_VPNV6,
    BGP_SERVED_FAMILIES = BGP_UNICAST_FAMILIES | BGP_VPN_FAMILIES | 1 << BGP_EVPN
};

/* Ends with NULL. */
extern const char *const bgp_family_names[];

typedef VECTOR(struct community) community_list;

struct optional_number {
    bool given;
    uint32_t value;
};

/* A condition that is zero is not asked. */
struct filter_rule {
    bool accept;
    struct ip_prefix prefix;
    uint8_t shortest, longest;
    struct community community;
    uint32_t as;
    struct optional_number local_pref, med, color;
    uint8_t prepend;
    community_list added;
};

struct filter_config {
    char *name, *description;
    VECTOR(struct filter_rule) rules;
};

enum filter_mode {
    FILTER_ALL,
    FILTER_NONE,
    FILTER_RULES
};

struct filter_choice {
    enum filter_mode mode;
    const struct filter_config *filter;
};

struct bgp_peer_config {
    char *name, *description;
    /* Exactly one of these three is set. */
    struct ip_addr address;
    struct port_config *port;
    struct ip_prefix accept;
    uint32_t as; /* zero: any but ours */
    struct vrf_config *vrf;
    unsigned families;     /* a bit for each bgp_family */
    struct ip_addr source; /* zero if not given */
    char *password;
    unsigned hold_time;
    unsigned send_hold_time; /* zero if not given */
    unsigned multihop;       /* zero if not given */
    unsigned max_prefixes;
    struct filter_choice import, export;
    bool passive, bfd, reflect, as_override, default_originate, check_first_as, enabled;
};

enum announce {
    ANNOUNCE_CONNECTED = 1 << 0,
    ANNOUNCE_STATIC = 1 << 1,
    ANNOUNCE_CONTROL = 1 << 2,
    ANNOUNCE_BGP = 1 << 3,
    ANNOUNCE_LOCATOR = 1 << 4,
    ANNOUNCE_ADDRESS = 1 << 5,
};

/* Part of a vrf_config. */
struct bgp_vrf_config {
    community_list both_targets, import_targets, export_targets; /* as written */
    struct locator_config *locator;
    unsigned announce;
    bool announce_given, automatic_rd;
};

/* Part of an evi_config or a vpws_config. */
struct bgp_service_config {
    community_list both_targets, import_targets, export_targets;
    struct locator_config *locator;
    bool automatic_rd;
};

struct bgp_config {
    char *description;
    uint32_t as;
    struct ip4_addr router_id; /* the node's, or one made from its address */
    struct ip_addr cluster_id; /* zero if not given */
    unsigned max_paths;
    unsigned startup_wait; /* in seconds */
};

static inline bool bgp_vrf_config_has_targets(const struct bgp_vrf_config *vrf)
{
    return vrf->both_targets.count || vrf->import_targets.count || vrf->export_targets.count;
}

static inline bool bgp_service_config_has_targets(const struct bgp_service_config *service)
{
    return service->both_targets.count || service->import_targets.count || service->export_targets.count;
}
