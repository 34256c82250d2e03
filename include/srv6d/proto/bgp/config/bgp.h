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

enum {
    FILTER_CHAIN_MAX = 16
};

/* An `import` or `export`. A route must pass each filter in turn, so all zero accepts all. */
struct filter_chain {
    VECTOR(const struct filter_config *) filters;
    bool given, rejects_all;
};

enum default_originate {
    DEFAULT_NEVER,
    DEFAULT_ALWAYS,
    DEFAULT_IF_ROUTED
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
    uint32_t local_as; /* zero if not given */
    unsigned allow_own_as;
    struct community site_of_origin; /* zero if not given */
    struct filter_chain import, export;
    enum default_originate default_originate;
    bool passive, bfd, reflect, as_override, check_first_as, remove_private_as, ttl_security, add_path;
    bool enabled;  /* `srv6ctl peer down` clears it */
    bool switched; /* that, or `peer up`, has changed it */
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
    struct filter_chain import, export;
    struct optional_number color;
    uint32_t max_routes; /* zero if not given */
    bool srv6;           /* only in the default VRF */
    bool announce_given, automatic_rd;
};

/* Part of an evi_config or a vpws_config. */
struct bgp_service_config {
    community_list both_targets, import_targets, export_targets;
    struct locator_config *locator;
    struct optional_number color;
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

/* A filter may give routes the only targets that they have. */
static inline bool bgp_vrf_config_exports(const struct bgp_vrf_config *vrf)
{
    return vrf->both_targets.count || vrf->export_targets.count || vrf->export.filters.count;
}

static inline bool bgp_service_config_has_targets(const struct bgp_service_config *service)
{
    return service->both_targets.count || service->import_targets.count || service->export_targets.count;
}
