/*
 * The forwarding information base: all that packets read (ports, VRFs, routes, SIDs, tunnels, EVIs) and learn
 * (neighbors, MACs, path MTUs). Workers read it without locks. The control loop publishes routes and SIDs as
 * the rib selects them; any thread may learn, under a port's or an EVI's lock. Replaced memory is retired,
 * and freed once no worker can be reading it.
 *
 * `struct router` is the root of it. A reload makes a new one, which shares the old one's tables.
 */
#pragma once

#include "srv6d/dataplane/fib/domain.h"
#include "srv6d/dataplane/fib/evpn.h"
#include "srv6d/dataplane/fib/interception.h"
#include "srv6d/dataplane/fib/next_hop_watch.h"
#include "srv6d/dataplane/fib/path_mtu.h"
#include "srv6d/dataplane/fib/reason.h"
#include "srv6d/dataplane/fib/reassembly.h"
#include "srv6d/dataplane/fib/sid.h"
#include "srv6d/dataplane/fib/vrf.h"

enum {
    CORE_BUDGETS = 1024
};

/* Any thread may ask by this for shaping_run(), soon. NULL where the host calls that by itself. */
struct shaping_timer {
    void (*wake)(void *context);
    void *context;
};

/* One thread's place in the sampling of [flows]. It fills a cache line. */
struct sampler {
    int64_t left; /* packets until the next sample */
    uint64_t draws, unused[6];
};

/* What each router hands on to the next. */
struct node_state {
    size_t references;
    struct counters *counters; /* by enum reason */
    struct ordered_hash tunnel_ends;
    size_t steered_ends;         /* of those */
    struct hash_table steerings; /* of the policies, by name */
    struct hash_table sightings; /* of next hops over IRB; see delivery_remember() */
    struct path_mtus own_path_mtus;
    struct reassembly reassembly[2]; /* customers', the core's */
    struct error_budget core_budgets[CORE_BUDGETS];
    struct rate validation_rate, query_rate, poll_rate, report_rate, sample_rate;
    struct shaping_timer shaping;
    struct connection_marks connections;
    uint32_t last_port_id, last_sid_id, last_fragment_id;
    nanos next_poll, path_mtu_deadline;
    nanos sample_due; /* a packet from then on wakes the control loop, for the ports' rates; zero: never */
    uint8_t poll_sequence;
    bool is_drained;                  /* for the control loop: see `drain` */
    unsigned drop_watchers, monitors; /* clients that want dropped packets, and events */
    unsigned punts_wanted;            /* a bit for each punt_kind */
    const struct express_lane *bfd, *sbfd, *stamp;
    struct interception *interception; /* or NULL */
    const struct evpn *evpn;           /* for the control loop; NULL without [bgp] */
    struct next_hop_watch next_hops;
    struct domain domain;
    struct hash_table lasting_paths, lasting_routes, path_details;
};

/* The arrays follow the config's lists, so `&router->vrfs[config->index]` is that VRF. */
struct router {
    struct config *config;
    struct node_state *state;
    struct rib *rib;
    uint64_t generation;
    struct ip6_addr address;
    uint64_t flow_seed; /* differs from node to node, so that they do not all split flows alike */
    struct vrf *vrfs;
    struct port *ports;
    struct port **ports_by_id;      /* in the order of their ids */
    struct attachment *attachments; /* by device */
    struct evi *evis;
    struct vpws *vpws;
    struct ethernet_segment *segments;
    struct acl *acls;
    VECTOR(struct port *) shaped_ports;
    struct sampler *samplers;        /* by thread; NULL without [flows] */
    VECTOR(struct sid *) sids;       /* as config->sids; only the control loop reads these two lists */
    const struct sid **binding_sids; /* by policy: one that uses it, or NULL */
    struct hash_table paths, routes; /* but for the lasting ones */
    uint64_t bfd_path_changes;       /* grows when a path with `bfd` comes or goes */
    VECTOR(struct liveness *) polled;
};

/* All but the routes and the SIDs' place in them: see router_build(). */
struct router *router_new(struct config *config, const struct router *previous);
void router_delete(struct router *router);

/* Which side of each route_slot is this router's. */
static inline unsigned router_side(const struct router *router)
{
    return router->generation & 1;
}

/* Each is NULL if there is none. */
struct port *router_port_named(const struct router *router, const char *name);
struct port *router_port_by_id(const struct router *router, uint32_t id);
/* Is this address in a locator block, written or learned? */
bool router_in_block(const struct router *router, const struct ip6_addr *addr);
/* The router of the core that an address seen in this VRF stands for. NULL if it may be a customer's. */
const struct domain_router *router_seen_at(const struct router *router, const struct vrf *vrf,
                                           const struct ip_addr *address);
void router_clear_counters(struct router *router);
