/*
 * What the operator asked for, checked and with every default filled in. config_read() makes one from text,
 * and the tables point into it for as long as they live. Each `index` is the place in the config's list. A
 * member `description` is the operator's note on a section, or NULL.
 */
#pragma once

#include <sys/types.h>

#include "srv6d/config/policy.h"
#include "srv6d/config/syntax/addresses.h"
#include "srv6d/lib/limits.h"
#include "srv6d/lib/time.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/behavior.h"
#include "srv6d/packet/csid.h"
#include "srv6d/packet/prefix_index.h"
#include "srv6d/packet/validation.h"
#include "srv6d/proto/bgp/config/bgp.h"
#include "srv6d/proto/evpn/config/evpn.h"
#include "srv6d/proto/isis/config/isis.h"
#include "srv6d/proto/stamp/config/stamp.h"

struct node_config {
    char *name;
    address_list addresses; /* at least one is IPv6; the first of each family is the source */
    prefix_list locator_blocks;
    prefix_list core_prefixes; /* of either family */
    unsigned workers;
    uint8_t encap_hop_limit;
    struct igp_id router_id, system_id;       /* zero if not given */
    char *user, *socket_group, *state;        /* NULL if not given */
    unsigned reachable_time, retransmit_time; /* neighbor discovery, in milliseconds */
    char *description;
};

/* An EVI with `vrf` has a port of type PORT_IRB, named "irbN", which has no section and no device. */
enum port_type {
    PORT_TUN,
    PORT_TAP,
    PORT_ETHERNET,
    PORT_UDP,
    PORT_MEMIF,
    PORT_IRB
};

/* How a device's packets get in and out. */
enum port_io {
    IO_AUTO,
    IO_PLAIN,
    IO_URING,
    IO_RINGS,
    IO_XDP
};

struct memif_config {
    char *socket; /* NULL: the device's default */
    enum {
        MEMIF_CLIENT,
        MEMIF_SERVER
    } role;
    enum {
        MEMIF_ETHERNET,
        MEMIF_IP
    } mode;
    uint32_t id;
};

struct static_neighbor {
    struct ip_addr address;
    struct mac_addr mac;
};

enum {
    DHCP_SERVERS_MAX = 4,
    CIRCUIT_ID_OCTETS_MAX = 253,
};

/* What a port offers to hosts that configure themselves. */
struct access_config {
    bool router_advertisements;
    address_list dns, dhcp_servers;
    char *dhcp_circuit_id; /* or NULL */
};

struct vlan_set {
    uint64_t words[4096 / 64];
};

static inline bool vlan_set_has(const struct vlan_set *set, unsigned vlan)
{
    return set->words[vlan / 64] >> vlan % 64 & 1;
}

enum source_check {
    SOURCE_CHECK_NO,
    SOURCE_CHECK_STRICT,
    SOURCE_CHECK_LOOSE
};

/* What a port filters and limits. Whatever is not given is zero. */
struct port_service_config {
    struct acl_config *acl_in, *acl_out;
    enum source_check source_check;
    uint64_t rate_in, rate_out; /* bits a second */
    uint64_t burst;             /* octets */
};

struct port_config {
    char *name;
    size_t index;
    enum port_type type;
    struct device_config *device;
    bool enabled;      /* `srv6ctl port down` clears it */
    bool was_switched; /* in a snapshot of a running router: a command has set `enabled` */
    bool trusted, offload;
    bool bfd;
    unsigned bfd_interval; /* milliseconds */
    unsigned mtu;          /* zero: the device's */
    /* The tags that the port takes off and puts on; zero: none. Of two, `vlan` is the inner one, since that
     * is the one that its service goes by. See config/port_tags.h. */
    uint16_t vlan, outer_vlan;
    struct vlan_set *carried; /* instead of those: a range or list, whose tags stay on. Or NULL */
    bool is_802_1ad;          /* the outermost tag is a service tag */
    bool lacp;
    /* Exactly one of these three is set, but an IRB port has both `vrf` and `evi`. */
    struct vrf_config *vrf;
    struct evi_config *evi;
    struct vpws_config *vpws;
    struct ethernet_segment_config *segment;
    prefix_list addresses;
    struct mac_addr mac; /* zero: one made from the node's and the port's names */
    VECTOR(struct static_neighbor) neighbors;
    char *netns;
    prefix_list host_addresses, host_routes;
    char *local, *remote; /* HOST:PORT */
    struct memif_config memif;
    enum port_io io;
    char *description;
    struct isis_port_config isis;
    struct stamp_port_config stamp;
    struct access_config access;
    struct port_service_config service;
};

/* It carries Ethernet, and not bare IP. */
static inline bool port_config_is_framed(const struct port_config *port)
{
    return port->type != PORT_TUN && port->memif.mode != MEMIF_IP;
}

/* Ports with different VLANs may share a device. They agree on all that concerns the device. */
struct device_config {
    char *name;
    size_t index;
    port_config_list ports;
    bool has_lacp; /* one of its ports asks for it */
};

enum locator_compression {
    LOCATOR_PLAIN = 1,
    LOCATOR_NEXT_CSID
};

struct locator_config {
    char *name;
    struct ip_prefix prefix;
    struct csid_format format;
    uint8_t algorithm;
    enum igp igp;                         /* IGP_ANY if not given */
    enum locator_compression compression; /* of the SIDs that IS-IS makes; zero if not given, without it */
    char *description;
};

enum sid_origin {
    SID_STATIC,
    SID_CONTROL,
    SID_AUTO /* made for a routing protocol, and never printed */
};

/* Unset fields are zero or NULL. dataplane/fib/sid.h derives what depends on locators and ports. */
struct sid_config {
    struct ip6_addr address;
    uint8_t length; /* zero if not given: see sid_config_length() */
    enum sid_origin origin;
    enum behavior behavior;
    unsigned flavors;
    struct vrf_config *vrf;
    struct ip_addr nexthop;
    struct port_config *port;
    struct policy_config *policy;
    struct evi_config *evi;
    VECTOR(struct vpws_config *) vpws;
    bool has_adjacency;
    enum adjacency_type adjacency;
    struct ip_addr local_id, remote_id;
    struct igp_id neighbor_router_id, neighbor_system_id;
    struct ip6_addr
        neighbor_addresses[4]; /* of IS-IS's End.X: the first global ones in the neighbor's hellos */
    char *description;
};

enum route_kind {
    ROUTE_NEXT_HOP, /* via, port, or gateway alone */
    ROUTE_ENCAP,    /* sid, policy or both */
    ROUTE_LEAK,
    ROUTE_BLACKHOLE,
    ROUTE_UNREACHABLE,
    ROUTE_PROHIBIT,
    /* The router makes the rest itself, from addresses, SIDs and locators. */
    ROUTE_CONNECTED,
    ROUTE_LOCAL,
    ROUTE_BROADCAST,
    ROUTE_SID,
    ROUTE_LOCATOR,
};

/* A route line after its prefix, as written. It has no padding, so that SAME() and hash_bytes() work. */
struct route_target {
    const struct port_config *port;
    const struct policy_config *policy;
    const struct vrf_config *vrf;
    uint16_t weight; /* 1 if not given */
    uint8_t kind;
    bool backup, bfd;
    struct ip6_addr sid; /* zero if not given, as are the rest */
    struct ip_addr via, gateway;
    struct optional_rd rd;
    struct esi esi;
    uint8_t unused[6];
};

_Static_assert(sizeof(struct route_target) == 3 * sizeof(void *) + 80, "route_target has padding");

struct route_config {
    const struct route_target *target; /* lines that end alike share one */
    struct ip_prefix prefix;
    bool from_control; /* in a snapshot of a running router */
};

enum verify_mode {
    VERIFY_NO,
    VERIFY_REPORT,
    VERIFY_WITHDRAW
};

struct vrf_config {
    char *name;
    size_t index; /* the default VRF is always there, and is 0 */
    struct optional_rd rd;
    address_list addresses;
    port_config_list ports;        /* its IRB ports too */
    struct prefix_index connected; /* to the first of them that has each prefix */
    /* The lines of the file. Once the router is built, its tables are the truth and this is emptied. */
    VECTOR(struct route_config) routes;
    bool pipe, icmp_relay, masked;
    enum verify_mode verify;
    struct optional_number dscp; /* of the outer header; if not given, the inner one is copied */
    /* `source-sid` gives one of these, or neither. */
    struct ip6_addr source_sid;
    const struct vrf_config *source_vrf;
    char *description;
    struct bgp_vrf_config bgp;
};

enum node_id_policy {
    NODE_ID_AUTO,
    NODE_ID_ALWAYS,
    NODE_ID_NEVER
};

struct icmp_mapping {
    struct ip_prefix core;
    struct ip4_addr known_as;
};

struct icmp_config {
    bool tunneling;
    unsigned rate, burst; /* a rate of zero sends no errors */
    enum node_id_policy node_id;
    VECTOR(struct icmp_mapping) map;
    unsigned path_mtu_aging; /* seconds */
    char *description;
};

struct validation_config {
    bool enable;
    prefix_list allow;
    bool allows_isis, allows_bgp;
    unsigned rate, interval; /* the second in seconds */
    uint8_t request_type, reply_type, class_number;
    char *description;
};

struct metrics_config {
    char *listen; /* HOST:PORT */
    char *description;
};

struct flows_config {
    uint32_t sample; /* one packet in so many */
    char *collector; /* HOST:PORT, or NULL */
    char *description;
};

struct config {
    struct node_config node;
    struct icmp_config icmp;
    struct validation_config validation;
    struct metrics_config *metrics; /* or NULL */
    struct isis_config *isis;       /* or NULL */
    struct flows_config *flows;     /* or NULL */
    port_config_list ports;
    VECTOR(struct device_config *) devices;
    VECTOR(struct locator_config *) locators;
    VECTOR(struct algorithm_config *) algorithms;
    VECTOR(struct sid_config *) sids;
    VECTOR(struct policy_config *) policies;
    VECTOR(struct vrf_config *) vrfs;
    VECTOR(struct evi_config *) evis;
    VECTOR(struct vpws_config *) vpws;
    VECTOR(struct ethernet_segment_config *) segments;
    struct bgp_config *bgp; /* or NULL */
    VECTOR(struct bgp_peer_config *) peers;
    VECTOR(struct acl_config *) acls;
    VECTOR(struct filter_config *) filters;
    VECTOR(struct prefixes_config *) prefix_lists;
    VECTOR(struct probe_config *) probes;
    VECTOR(struct route_target *) targets; /* owns what the VRFs' `routes` point at */
    struct name_index *names;              /* how config/ finds a section */
    struct prefix_index connected; /* of all VRFs: to a port, or to NULL where several VRFs have the prefix */
    struct prefix_index locator_prefixes, locator_blocks; /* to the first locator that has each */
    struct ledger *allocations;                           /* the SIDs, RDs and so on that it uses */
    /* Of the lines that it was read from, without comments: of the route lines, and of the others. `digest`
     * is zero if it may differ from them. */
    uint64_t route_digest, digest;
    uint64_t salt;           /* random, from the node that runs it: for hashes of keys that others choose */
    VECTOR(char *) warnings; /* each `FILE:LINE: warning: ...`, safe on a terminal */
};

/* Every pointer above that is not a reference to another section is from malloc, and is freed here. */
void config_free(struct config *config);
void config_free_routes(struct config *config);
void sid_config_free(struct sid_config *sid);

/* The first address of a family in a list, or NULL. */
const struct ip_addr *address_list_find(const address_list *list, unsigned family);
bool prefix_list_contains(const prefix_list *list, const struct ip_addr *addr);

/* The port's first address of a family that is not link-local, or NULL. */
const struct ip_addr *port_config_address(const struct port_config *port, unsigned family);
/* Makes a routed port, with its addresses, one of its VRF's. */
void config_attach_port(struct config *config, struct port_config *port);
/* The port of this VRF whose longest connected prefix holds the address, or NULL. */
const struct port_config *vrf_config_port_toward(const struct vrf_config *vrf, const struct ip_addr *addr);

/* `via`, else a `gateway` that stands for it. FAMILY_NONE if the route has neither. */
const struct ip_addr *route_target_next_hop(const struct route_target *target);
/* The port that a route's next hop is on. NULL if it names no next hop, or one that no port reaches. */
const struct port_config *route_target_port(const struct config *config, const struct vrf_config *vrf,
                                            const struct route_target *target);

/* The longest locator that holds the address, or NULL. */
const struct locator_config *config_locator(const struct config *config, const struct ip6_addr *addr);

/* The locator that holds a SID, else one of the same block, as for a local CSID. Or NULL. */
const struct locator_config *sid_config_locator(const struct config *config, const struct sid_config *sid);
/* That locator's CSID format, else the default. */
struct csid_format sid_config_format(const struct config *config, const struct sid_config *sid);
/* The bits of a SID that a packet must match. The rest is its argument. */
unsigned sid_config_length(const struct config *config, const struct sid_config *sid);
/* RFC 9800 5.2: it is in no locator, so other nodes reach it only behind a CSID of this node. */
bool sid_config_is_local_csid(const struct config *config, const struct sid_config *sid);
/* Where an End.X, End.DX4 or End.DX6 sends: its `port`, else the one toward `nexthop` in its VRF. Or NULL. */
const struct port_config *sid_config_port(const struct config *config, const struct sid_config *sid);
