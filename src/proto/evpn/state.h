/*
 * What the files of EVPN share. Others use evpn.h.
 *
 *     BGP's EVPN table --> learned routes --> groups --> what packets read, and a VRF's table
 *             ^                                 |  ^
 *             +------- our own routes ----------+  +-- ports, and the MACs that workers learn
 *
 * A group is the routes that bear on one decision: an EVI's or a VPWS's other PEs, a segment's election,
 * where a MAC is, or a VRF's prefix. When one of them changes, that decision is made anew from all of them.
 */
#pragma once

#include <urcu/list.h>

#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/evpn/evpn.h"
#include "srv6d/rib/policy.h"

enum evpn_group_kind {
    GROUP_SERVICE,
    GROUP_SEGMENT,
    GROUP_MAC,
    GROUP_PREFIX
};

struct evpn_group {
    struct cds_list_head imports;
    struct evpn_service *service; /* itself, or the EVI of a MAC; NULL for a prefix */
    uint8_t kind;
    bool due;
};

/* A learned route's place in one group. */
struct evpn_import {
    struct cds_list_head link;
    struct evpn_learned *route;
    struct evpn_service *service; /* NULL for a VRF, or once it is gone */
    struct evpn_group *group;     /* NULL then too, and while the route has an obstacle */
    const char *unused;
    bool gateway_differs; /* and the operator has been told */
};

/* A peer's path in BGP's table, if anything here imports it. */
struct evpn_learned {
    struct evpn_learned *next; /* of the same entry: PEs that share an RD have one between them */
    struct evpn_offer offer;
    bool is_fresh; /* its MAC has not been looked at since it came */
    uint32_t import_epoch;
    uint64_t arrival; /* later ones are higher */
    struct bgp_path *path;
    struct bgp_hop *sid_hop;
    struct tunnel_end *end;
    struct color_steering *colors; /* or NULL */
    const char *obstacle;          /* what does not resolve; it is then in no group */
    size_t import_count;
    struct evpn_import imports[];
};

/* An EVI, a VPWS or a segment that BGP signals. It outlives a reload that leaves its routes their names. */
struct evpn_service {
    struct evpn_group group;
    struct evi *evi; /* one of these three is set, unless it is gone */
    struct vpws *vpws;
    struct ethernet_segment *segment;
    const struct evi *evi_before; /* during a reload, what it was */
    const struct vpws *vpws_before;
    uint64_t identity;
    nanos due_at;
    struct bgp_source *source;
    VECTOR(struct evpn_key) announced; /* but for its MACs */
    size_t renewed;                    /* of those, in the present round */
    struct evpn_sid unicast, flood, routed[2];
    /* Of an EVI. */
    struct mac_table *table;
    struct cds_list_head macs;
    struct evi_remotes *remotes;
    struct bgp_vrf *vrf;
    bool rescan_due, is_full;
    bool has_alerted; /* of one of its MACs, so they are worth a search for alarms */
    enum {
        SCAN_DONE,
        SCAN_MACS,
        SCAN_BINDINGS
    } scan; /* of its table, in slices */
    uint64_t scan_hash;
    nanos retry_at;
    /* Of a VPWS. */
    struct vpws_remotes *far_ends;
    bool had_primary;
    struct evpn_wire_status status;
    nanos down_since;
    /* Of a segment. */
    struct df_election *df_election;
    bool has_waited; /* since BGP came up, so that its other PEs are known even with no End-of-RIB */
};

/* A segment's election, as of its last change. Ports point into it. */
struct df_election {
    struct peer_config peers[ES_PEERS_MAX];
    size_t peer_count, result_count;
    struct ip_addr absent; /* the PE that has last dropped out, until it is back; or FAMILY_NONE */
    enum evpn_election election;
    bool is_left; /* by this PE, which is drained */
    struct df_result {
        uint32_t port_id;
        const struct peer_config *forwarder;
        nanos joins_at, takes_over_at;
        bool is_backup, is_blocked;
    } results[];
};

struct evpn_importer {
    struct community target;
    struct evpn_service *service; /* or else */
    struct bgp_vrf *vrf;
};

/* Stands for a peer in a VRF's table, where its VPN routes may have the same RD and prefix. */
struct evpn_proxy {
    uint64_t owner;
    struct bgp_source *source;
};

struct evpn {
    struct evpn_observer observer;
    struct bgp_speaker *speaker;
    struct router *router;
    struct rib_watcher watcher;
    nanos now;
    struct bgp_feed feed;
    VECTOR(struct evpn_learned *) learned; /* by the number of the entry */
    size_t learned_count;
    uint64_t arrivals;
    uint32_t import_epoch; /* of what decides which groups a route is in */
    VECTOR(struct evpn_service *) services;
    struct evpn_service **by_evi, **by_vpws, **by_segment; /* as the router's; NULL where not signalled */
    VECTOR(struct evpn_importer) importers;                /* by target */
    struct hash_table macs, prefixes;
    struct hash_table colored_sids;
    uint64_t color_drops_seen;
    VECTOR(struct evpn_group *) due; /* MACs and prefixes */
    size_t due_done;
    VECTOR(struct evpn_proxy) proxies;
    struct bgp_feed vpn_feeds[2];
    struct bgp_source *prefix_source;
    bool config_due, imports_due, sids_due;
    bool is_connected, has_all_routes;
};

#define GROUP_EACH(import, group)                                                                           \
    for (struct evpn_import * (import) = caa_container_of((group)->imports.next, struct evpn_import, link); \
         &(import)->link != &(group)->imports;                                                              \
         (import) = caa_container_of((import)->link.next, struct evpn_import, link))

static inline struct evpn_service *service_of_port(const struct evpn *evpn, const struct port *port)
{
    if (port->evi)
        return evpn->by_evi[port->evi->config->index];
    return port->vpws ? evpn->by_vpws[port->vpws->config->index] : NULL;
}

/* Do our routes draw traffic to it? */
static inline bool port_is_offered(const struct port *port)
{
    return port_is_up(port) && !port->is_leaving;
}

static inline bool service_is_gone(const struct evpn_service *service)
{
    return !service->evi && !service->vpws && !service->segment;
}

/* Of an EVI or a VPWS. */
static inline const struct bgp_service_config *service_config(const struct evpn_service *service)
{
    return service->evi ? &service->evi->config->bgp : &service->vpws->config->bgp;
}

static inline struct rd service_rd(const struct evpn_service *service)
{
    return service->evi ? service->evi->config->rd.value : service->vpws->config->rd.value;
}

/* group.c */
void group_init(struct evpn_group *group, enum evpn_group_kind kind, struct evpn_service *service);
/* Has its decision made anew. Takes NULL too. */
void group_touch(struct evpn *evpn, struct evpn_group *group);
/* A PE's Ethernet A-D route for a segment as a whole, or NULL. */
const struct evpn_offer *group_find_per_segment(const struct evpn_group *group, const struct esi *esi,
                                                const struct ip_addr *next_hop);

/* originate.c. A draft with a service's route targets, and more of them. */
void originate_open(struct bgp_draft *draft, const struct evpn_service *service);
void originate_add_targets(struct bgp_draft *draft, const community_list *both, const community_list *export);
void originate(struct evpn *evpn, struct bgp_source *source, struct evpn_offer *offer,
               struct bgp_draft *draft);
void originate_withdraw(struct evpn *evpn, const struct bgp_source *source, const struct evpn_key *key);
/* A round restates all of a service's routes but its MACs. Its end withdraws those that were left out. */
void originate_in_round(struct evpn *evpn, struct evpn_service *service, struct evpn_offer *offer,
                        struct bgp_draft *draft);
void originate_end_round(struct evpn *evpn, struct evpn_service *service);
/* The Originating Router's IP Address of our routes, by which elections order the PEs. */
struct ip_prefix originate_address(const struct evpn *evpn);
struct bgp_source *originate_source(struct evpn *evpn);

/* own_sids.c: the SIDs that each service announces. */
void own_sids_find(struct evpn *evpn);
void own_sids_follow_vrf(struct evpn_service *service);

/* reload.c. Each takes the old one and the new one. */
bool reload_keeps_evi(const struct evi *a, const struct evi *b);
bool reload_keeps_vpws_imports(const struct vpws *a, const struct vpws *b);
bool reload_keeps_node(const struct router *a, const struct router *b);
/* Those of the tenants' VRFs, which say whether a host is routed or bridged to. */
bool reload_keeps_subnets(const struct router *a, const struct router *b);

/* colors.c: has frames for a learned route's SID follow its colors, and no longer. */
void colors_steer(struct evpn *evpn, const struct evpn_learned *route);
void colors_forget(struct evpn *evpn, const struct evpn_learned *route);

/* import.c */
void import_configure(struct evpn *evpn);
void import_run(struct evpn *evpn, size_t budget);
/* Takes the routes out of the groups of services that are gone. */
void import_forget_gone(struct evpn *evpn);
void import_close(struct evpn *evpn);

/* remote_pes.c, wire.c and election.c: each makes a service's decision, and announces it. */
void remote_pes_settle(struct evpn *evpn, struct evpn_service *service);
void remote_pes_retire(struct evpn_service *service);
void wire_settle(struct evpn *evpn, struct evpn_service *service);
void wire_retire(struct evpn *evpn, struct evpn_service *service);
void election_settle(struct evpn *evpn, struct evpn_service *service);
/* Gives a new router's ports their forwarders. */
void election_publish(const struct evpn *evpn, const struct evpn_service *service);
bool election_is_backup(const struct evpn *evpn, const struct port *port);

/* ethernet_segment_routes.c */
void ethernet_segment_routes_announce(struct evpn *evpn, struct evpn_service *service);

/* A MAC in one bridge table. */
struct evpn_mac {
    struct evpn_group group;
    struct hash_link link;
    struct cds_list_head sibling;
    struct mac_key key;
    struct mac_location location; /* where we announce it */
    bool is_announced, is_duplicate, has_conflict;
    uint32_t sequence, moves;
    nanos moves_since;
    struct mac_alert {
        nanos time;
        char text[];
    } * alert;                        /* why it is a duplicate or has a conflict; NULL if it never was */
    VECTOR(struct ip_addr) addresses; /* that are or were bound to it here */
};

/* mobility.c: where a MAC is. */
struct evpn_mac *mobility_get(struct evpn *evpn, struct evpn_service *service, struct mac_key key);
/* NULL if no route has it, and it is not announced. */
struct evpn_mac *mobility_find(const struct evpn *evpn, const struct evpn_service *service,
                               struct mac_key key);
void mobility_port_changed(struct evpn *evpn, struct evpn_service *service, const struct port *port);
/* A scan of the table takes one from the budget for each entry. */
void mobility_take_news(struct evpn *evpn, struct evpn_service *service, size_t *budget);
/* This may free it. */
void mobility_settle(struct evpn *evpn, struct evpn_mac *mac);
/* For a service that is gone: frees its MACs, and takes what BGP gave out of its table. */
void mobility_forget(struct evpn *evpn, struct evpn_service *service);

/* gateway.c. The first is part of its EVI's round. */
void gateway_announce(struct evpn *evpn, struct evpn_service *service);
void gateway_check_addresses(const struct evpn *evpn, const struct evpn_mac *mac);

/* bindings.c: a MAC's addresses, and its routes. `entry` is as its table now has it, or NULL. */
void bindings_note(struct evpn_mac *mac, const struct ip_addr *address);
void bindings_settle(struct evpn *evpn, struct evpn_mac *mac, const struct mac_entry *entry, bool is_local,
                     bool has_moved_here);
void bindings_route_left(const struct evpn_mac *mac, const struct evpn_offer *offer);

/* prefix_import.c: IP Prefix routes, and the host routes of symmetric IRB, into VRFs. */
struct evpn_group *prefix_import_get(struct evpn *evpn, struct bgp_vrf *vrf, const struct ip_prefix *prefix);
/* NULL if no route has it. */
struct evpn_group *prefix_import_find(const struct evpn *evpn, const struct bgp_vrf *vrf,
                                      const struct ip_prefix *prefix);
/* This may free it. */
void prefix_import_settle(struct evpn *evpn, struct evpn_group *group);
void prefix_import_drop_proxies(struct evpn *evpn);

/* prefix_export.c */
void prefix_export_configure(struct evpn *evpn);
void prefix_export_run(struct evpn *evpn, size_t budget);
void prefix_export_close(struct evpn *evpn);

/* RFC 7432 15: sequence numbers wrap around. */
static inline bool sequence_is_later(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) > 0;
}
