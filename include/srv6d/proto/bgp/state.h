/*
 * What a BGP speaker holds. It makes no system call: its host has the sockets, and hands it bytes and the
 * time.
 *
 *     a PE or reflector <-> the VPN table <-> a VRF's table <-> a customer, or the underlay
 *                                              ^         |
 *                                  the VRF's own routes  +--> the rib
 */
#pragma once

#include <urcu/list.h>

#include "srv6d/lib/byte_queue.h"
#include "srv6d/proto/bgp/as_matches.h"
#include "srv6d/proto/bgp/backlog.h"
#include "srv6d/proto/bgp/lost_routes.h"
#include "srv6d/proto/bgp/wire/open.h"
#include "srv6d/proto/bgp/wire/update.h"
#include "srv6d/rib/rib.h"

enum bgp_state {
    BGP_IDLE,
    BGP_CONNECT,
    BGP_ACTIVE,
    BGP_OPENSENT,
    BGP_OPENCONFIRM,
    BGP_ESTABLISHED
};

/* The two ends of a TCP connection. */
struct bgp_ends {
    struct ip_addr local, remote;
    uint32_t port_id; /* zero if not known */
    bool outgoing;
};

/* What a session has of one family. */
struct bgp_channel {
    struct bgp_source *source;
    struct bgp_feed feed;
    struct ip_addr self; /* the next hop that we give; FAMILY_NONE if we have none */
    struct ip6_addr self_link_local;
    size_t initial_left; /* entries to look at before the End-of-RIB marker is due */
    /* With ADD-PATH: for each entry, a bit for each id that the peer has. */
    VECTOR(uint16_t) sent_ids;
    size_t sent_paths;
    bool end_due, refresh_due, default_due;
    bool wants_default;       /* what `default-originate` last said */
    bool gave_default;        /* for `default-originate`, in place of the table's */
    bool end_of_rib_received; /* the peer's End-of-RIB marker */
    bool withholds;           /* a route that must wait until the VRF has the VPN's */
};

struct bgp_connection {
    struct bgp_peer *peer;
    void *socket; /* the host's */
    struct bgp_ends ends;
    enum bgp_state state;
    struct bgp_open open; /* the peer's */
    struct bgp_dialect dialect;
    unsigned families, hold_time;
    nanos hold_deadline, keepalive_at, send_deadline, established_at;
    bool has_unread; /* the host has yet to get to what has come, so the peer is not silent */
    struct bgp_channel channels[BGP_FAMILY_COUNT];
    struct byte_queue input, output;
};

struct bgp_peer_counters {
    uint64_t sessions, updates_received, updates_sent, malformed;
};

/*
 * A [peer]. One with `accept` has no session itself: each router that connects becomes an inbound peer, with
 * a `parent`.
 */
struct bgp_peer {
    struct bgp_speaker *speaker;
    const struct bgp_peer_config *config;
    struct bgp_peer *parent;
    size_t inbound_peers;
    struct bgp_vrf *vrf;
    uint64_t serial;
    void *listening; /* the host's */
    struct ip_addr address;
    uint32_t as;                                  /* as last seen, or zero */
    struct bgp_connection *session, *attempts[2]; /* the second is the one that we opened */
    bool is_connecting;
    bool was_untrusted; /* when interior.c last looked */
    nanos connect_at, connect_retry_time, idle_until, forget_at;
    struct bgp_source *stale[BGP_FAMILY_COUNT]; /* RFC 4724 4.2 */
    nanos stale_until;
    nanos down_since; /* when its last session ended, or else it was made */
    char session_error[BGP_TEXT_SIZE], connect_error[BGP_TEXT_SIZE], notice[BGP_TEXT_SIZE];
    nanos complaints_since;
    unsigned complaints;
    struct bgp_peer_counters counters;
};

/* The addresses that paths need routes to, in the ranges that one answer of the rib holds for. */
struct bgp_hops {
    struct hash_table by_address, ranges;
    struct cds_list_head queue; /* of ranges: the one that was asked about longest ago is first */
    size_t unchecked;           /* how many of the first must be asked about again */
    uint32_t lengths;           /* a bit for each length in octets that a range has had */
    bool due, have_changed;
};

/* Hashes of the parts of the config that a VRF's routes depend on, so that a reload redoes only the rest. */
struct bgp_vrf_digests {
    uint64_t admission, import, export, own;
};

struct bgp_vrf {
    struct hash_link link;
    size_t index; /* in the speaker's list */
    char *name;
    const struct vrf *running;  /* NULL while the config does not have it */
    struct bgp_table tables[2]; /* by family_index(), as are the other pairs */
    struct bgp_feed to_rib[2], to_vpn[2];
    struct bgp_backlog backlogs[2];
    struct bgp_source *own, *exporter;
    struct rd rd; /* of the exporter's routes */
    struct bgp_export_service {
        uint8_t attribute[40];
        size_t length; /* zero: the VRF has no SID for the family */
    } services[2];
    /* Prefixes that it has by BGP, and those that `max-routes` keeps out. */
    size_t routes, surplus, max_routes;
    struct bgp_hops hops;
    struct bgp_vrf_digests digests;
    bool is_reloaded;   /* `digests.own` is to be checked once the ports have their state */
    bool awaits_vpn[2]; /* it has not had the VPN's routes since it began to run */
    nanos wait_end;
    VECTOR(struct ip_prefix) own_changes;
    struct hash_table own_hops; /* of own.c */
    bool scanning, has_irb_routes;
    struct ip_prefix scanned; /* FAMILY_NONE at the start */
};

/* None of these may call the speaker. */
struct bgp_host {
    void *context;
    /* The peer may connect from now on; and no longer. */
    void (*listen)(void *context, struct bgp_peer *peer);
    void (*ignore)(void *context, struct bgp_peer *peer);
    /* bgp_peer_connected() or bgp_peer_connect_failed() follows, unless the attempt is cancelled. */
    void (*start_connect)(void *context, struct bgp_peer *peer);
    void (*cancel)(void *context, struct bgp_peer *peer);
    /* Sends what the socket takes of the connection's `output`, and closes it. */
    void (*close)(void *context, struct bgp_connection *connection);
    /* A session has come up, or with a reason gone down. */
    void (*changed)(void *context, struct bgp_connection *connection, const char *reason);
    void (*complain)(void *context, const struct bgp_peer *peer, const char *text);
    /* The rib has given the speaker work for bgp_run(). */
    void (*wake)(void *context);
};

/* The VRFs that import a route target, or any of a path's several. It never changes. */
struct bgp_importers {
    struct hash_link link;
    struct community target; /* zero for several */
    size_t references, count;
    struct bgp_vrf *vrfs[]; /* by their index */
};

/* A change of a VPN route that some of its VRFs have yet to get. */
struct bgp_import {
    struct hash_link link;
    struct cds_list_head turn;
    struct bgp_path *given, *wanted; /* one may be NULL */
    size_t given_done, wanted_done;  /* of their importers */
    struct bgp_key key;
};

/* A route that has had paths of two VPNs. */
struct bgp_collision {
    struct bgp_table *table;
    struct bgp_key key;
};

enum bgp_task {
    TASK_HOPS,
    TASK_OWN,
    TASK_REVIEW,
    TASK_EXPORT,
    TASK_INSTALL,
    TASK_BACKLOG,
    TASK_COUNT
};

struct bgp_speaker {
    struct bgp_host host;
    const struct router *router;
    struct rib *rib;
    const struct bgp_config *config;
    struct rib_watcher watcher;
    nanos now;
    uint64_t last_serial;
    uint64_t work;           /* done so far. The unit is what it takes to put one route into one table */
    uint64_t hop_changes;    /* grows when an address resolves otherwise than before */
    uint32_t steering_epoch; /* older candidates are made again */
    uint64_t steering_digest;
    uint64_t sids_followed; /* the last SID's id and their number, when exports last looked at them */

    bool is_waiting; /* some VRF awaits the VPN's routes */
    VECTOR(struct bgp_peer *) peers;
    VECTOR(struct bgp_vrf *) vrfs; /* the default one first */
    struct hash_table vrfs_by_name;
    struct hash_table importers; /* by target */
    struct hash_table imports;
    struct cds_list_head import_queue;
    struct bgp_table vpn[2], evpn;
    struct bgp_attribute_store attributes;
    struct hash_table groups; /* of paths */
    struct hash_table exporters;
    VECTOR(struct bgp_collision) collisions;
    uint64_t exporter_changes; /* grows when one of those two does, or a VRF's surplus comes or goes */
    struct as_matches as_matches;
    struct bgp_inflow inflow;
    struct lost_routes lost_routes;
    struct prefix_index interior;          /* see interior.c */
    const struct domain_map *interior_map; /* that it was made from; only to compare */
    bool underlay_changed;
    size_t turns[TASK_COUNT]; /* the VRF that is served first */
    unsigned slices;          /* the two families take turns by this */
};

/* Counts one unit of work, and takes from the budget all that was done since the count was `before`. */
static inline void bgp_charge(struct bgp_speaker *speaker, size_t *budget, uint64_t before)
{
    uint64_t done = ++speaker->work - before;
    *budget -= done < *budget ? done : *budget;
}

static inline uint32_t bgp_identifier(const struct bgp_speaker *speaker)
{
    return get32(speaker->config->router_id.bytes);
}

static inline const struct ip4_addr *bgp_cluster(const struct bgp_speaker *speaker)
{
    return speaker->config->cluster_id.family ? &speaker->config->cluster_id.v4 : &speaker->config->router_id;
}

static inline bool bgp_peer_is_external(const struct bgp_peer *peer)
{
    return peer->config->as != peer->speaker->config->as;
}

/* The AS that the peer knows us by. */
static inline uint32_t bgp_peer_local_as(const struct bgp_peer *peer)
{
    return peer->config->local_as ? peer->config->local_as : peer->speaker->config->as;
}

static inline bool bgp_peer_is_customer(const struct bgp_peer *peer)
{
    return peer->config->vrf->index != 0;
}

/* Is it on one of our links? */
static inline bool bgp_peer_is_adjacent(const struct bgp_peer *peer)
{
    return peer->config->port || (bgp_peer_is_external(peer) && peer->config->multihop <= 1);
}

/* The port whose link the peer is on, or NULL. */
static inline const struct port_config *bgp_peer_link(const struct bgp_peer *peer)
{
    return peer->config->port ? peer->config->port
                              : vrf_config_port_toward(peer->config->vrf, &peer->address);
}

static inline struct bgp_table *bgp_peer_table(const struct bgp_peer *peer, enum bgp_family family)
{
    if (family == BGP_EVPN)
        return &peer->speaker->evpn;
    return &(bgp_family_is_vpn(family) ? peer->speaker->vpn
                                       : peer->vrf->tables)[family_index(bgp_family_ip(family))];
}

static inline struct bgp_vrf *bgp_vrf_named(const struct bgp_speaker *speaker, const char *name)
{
    uint64_t hash = hash_text(0, name);
    HASH_EACH_MATCH(link, &speaker->vrfs_by_name, hash) {
        struct bgp_vrf *vrf = caa_container_of(link, struct bgp_vrf, link);
        if (strcmp(vrf->name, name) == 0)
            return vrf;
    }
    return NULL;
}
