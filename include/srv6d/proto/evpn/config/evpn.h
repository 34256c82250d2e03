/*
 * What the operator asked of EVPN: the sections [evi], [vpws] and [segment], the last for an Ethernet
 * segment. A service's remote state is either signalled by BGP or written here, as lines that stand for EVPN
 * routes (entries.h). This folder is part of reading a config.
 */
#pragma once

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/proto/bgp/config/bgp.h"

typedef VECTOR(struct port_config *) port_config_list;

/* The `[tag N] [rd RD]` of a line. Where no tag is given, `tag` is the EVI's or VPWS's own. */
struct evpn_route {
    uint32_t tag;
    struct optional_rd rd;
};

enum mac_place {
    MAC_AT_PORT,
    MAC_AT_SID,
    MAC_AT_ESI
};

struct mac_config {
    struct mac_addr mac;
    enum mac_place place;
    struct port_config *port; /* in a VLAN-aware EVI, its `vlan` is the default tag */
    struct ip6_addr sid;
    struct esi esi;
    struct ip_addr ip;
    bool from_control;
    struct evpn_route route;
};

struct flood_config {
    struct ip6_addr sid;
    uint8_t length; /* `SID/LEN`: Arg.FE2 follows these bits. Zero: it is the last 16 */
    struct ip_addr peer;
    struct evpn_route route;
};

struct alias_config {
    struct esi esi;
    struct ip6_addr sid;
    struct evpn_route route;
};

struct evi_config {
    uint32_t number;
    size_t index;
    struct optional_rd rd;
    uint32_t ethernet_tag;
    bool vlan_aware, arp_suppression;
    bool keep_tag;     /* a port's VLAN tag crosses the core */
    bool learn_remote; /* learn MACs from frames that come from the core */
    unsigned aging;    /* seconds */
    unsigned mac_limit;
    port_config_list ports; /* without `irb` */
    VECTOR(struct mac_config) macs;
    VECTOR(struct flood_config) floods;
    VECTOR(struct alias_config) aliases;
    struct port_config *irb; /* has the `vrf`, the `address` list and the `gateway-mac`; or NULL */
    bool asymmetric;
    char *description;
    struct bgp_service_config bgp;
    unsigned move_limit, move_window; /* so many moves in so many seconds make a MAC a duplicate */
};

struct vpws_config {
    char *name;
    size_t index;
    struct optional_rd rd;
    uint32_t ethernet_tag;
    struct port_config *port;
    struct ip6_addr sid; /* zero if not given: the service only receives */
    struct evpn_route remote;
    struct esi remote_esi; /* zero: the far end is single-homed */
    struct policy_config *policy;
    char *description;
    struct bgp_service_config bgp;
    uint32_t remote_tag;        /* zero if not given: the same as ours */
    struct optional_number mtu; /* that BGP signals; if not given, the port's */
};

struct peer_config {
    struct ip_addr address;
    uint16_t argument; /* if not given, the segment's own */
    struct optional_rd rd;
};

struct ethernet_segment_config {
    char *name;
    size_t index;
    struct esi esi;
    bool single_active;
    struct optional_rd rd;
    uint16_t argument; /* zero: none */
    VECTOR(struct peer_config) peers;
    port_config_list ports;
    char *description;
    bool hrw, ac_df;
    unsigned election_wait; /* milliseconds */
    struct optional_number election_tag;
    struct mac_addr lacp_system; /* these two are zero if not given */
    uint16_t lacp_key;
    /* If one of its services has a route target. The other two are as written, else automatic. */
    bool signalled;
    struct rd announced_rd;
    uint16_t announced_argument;
};

static inline uint32_t vpws_config_remote_tag(const struct vpws_config *vpws)
{
    return vpws->remote_tag ? vpws->remote_tag : vpws->ethernet_tag;
}
