/*
 * EVPN by BGP (RFC 7432, 8214, 8584, 9135, 9136, 9161, 9252, 9819). It follows a speaker's EVPN table, and
 * sorts the routes into groups that each bear on one decision: a service's other PEs, an Ethernet segment's
 * designated forwarder, where a MAC is, or a VRF's prefix. When a group changes, its decision is made anew,
 * and goes into the tables that written entries also fill. In the other direction it announces this node's
 * services, its Ethernet segments and the MACs that workers learn. Only the control loop calls it.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/proto/evpn/offer.h"

struct bgp_speaker;
struct bgp_path;

/* What does not apply is zero or NULL. */
struct evpn_event {
    const char *name, *text;
    bool is_error;
    const struct evi_config *evi;
    const struct vpws_config *vpws;
    const struct port_config *port;
    const struct mac_addr *mac;
    const struct ip_addr *address, *pe;
    const char *state, *held_at, *seen_at;
};

struct evpn_observer {
    void (*event)(void *context, const struct evpn_event *event);
    void *context;
};

/* The speaker outlives it. */
struct evpn *evpn_new(struct bgp_speaker *speaker, struct router *router, struct evpn_observer observer);
/* For a new router that workers do not see yet, while the old one is still whole. */
void evpn_adopt(struct evpn *evpn, struct router *router);
void evpn_delete(struct evpn *evpn);
void evpn_port_changed(struct evpn *evpn, const struct port *port);
/* After a poll has changed an election among written peers, and when a drain begins or ends. */
void evpn_peers_changed(struct evpn *evpn);
/* Does a slice of the work, and costs little if there is none. Says when to run again, as bgp_run() does. */
nanos evpn_run(struct evpn *evpn, nanos now);

/* inspect.c. Each takes a NULL `evpn` too. */

enum evpn_knowledge {
    EVPN_HAS_NO_SESSION,
    EVPN_IS_LEARNING,
    EVPN_HAS_ALL_ROUTES /* a peer has sent End-of-RIB */
};

enum evpn_knowledge evpn_knowledge(const struct evpn *evpn);

/* Is this path of an entry in BGP's table among those that EVPN chooses from? It need not be BGP's best. */
bool evpn_route_is_imported(const struct evpn *evpn, uint32_t number, const struct bgp_path *path);
/* Why such a path, or else the entry's best, is not used. Or NULL. */
const char *evpn_route_unused(const struct evpn *evpn, uint32_t number, const struct bgp_path *path);
/* False on a mere reflector. */
bool evpn_imports_any(const struct evpn *evpn);
bool evpn_route_is_of(const struct evpn *evpn, uint32_t number, const struct bgp_path *path,
                      const struct evi_config *evi);

struct evpn_wire_status {
    char cause[160]; /* why it has no far end; empty if it has */
    struct ip6_addr sid, backup;
    struct optional_rd rd;
};

/* NULL unless BGP signals it. */
const struct evpn_wire_status *evpn_wire_status(const struct evpn *evpn, const struct vpws_config *vpws);

/* A policy that has no valid path and so keeps a route of this EVI or VPWS out of use. Or NULL. */
const struct active_path *evpn_dropping_policy(const struct evpn *evpn, const struct evi *evi,
                                               const struct vpws *vpws);

struct bgp_path;

/* What keeps a path of that entry of BGP's table out of use, or NULL. If it is a policy, that is named. */
const char *evpn_route_obstacle(const struct evpn *evpn, uint32_t number, const struct bgp_path *path,
                                const char **policy);

struct evpn_election_status {
    const struct peer_config *peers;
    size_t peer_count;
    const char *algorithm;
    const char *waits_for; /* while the port stays out of the election; else NULL */
    struct ip_addr absent; /* the PE that has last dropped out of the election, or FAMILY_NONE */
};

/* False unless BGP elects for the segment. `port` may be NULL. */
bool evpn_election_status(const struct evpn *evpn, const struct ethernet_segment_config *segment,
                          const struct port *port, struct evpn_election_status *status);

/* The route by which other PEs find this end of a service, for an Ethernet tag. One of the two is NULL. */
bool evpn_announced_key(const struct evpn *evpn, const struct evi_config *evi, const struct vpws_config *vpws,
                        uint32_t tag, struct evpn_key *key);

/* What a learned route says that a SID holds, as the validation object that asks about it. */
struct evpn_claim {
    struct ip6_addr sid;
    uint16_t code_point; /* of its behavior, as announced */
    struct validation_object object;
    struct ip_addr next_hop;
};

typedef void evpn_claim_visitor(void *context, const struct evpn_claim *claim);

/* The routes that an EVI or a VPWS forwards by. One of the two is NULL. */
void evpn_visit_claims(const struct evpn *evpn, const struct evi_config *evi, const struct vpws_config *vpws,
                       evpn_claim_visitor *visit, void *context);
/* The same for one MAC of an EVI. */
void evpn_visit_mac_claims(const struct evpn *evpn, const struct evi_config *evi, struct mac_key key,
                           evpn_claim_visitor *visit, void *context);
/* If a VRF has this path from an EVPN route: fills in the object that asks about it, C-Type 10 or 13. */
bool evpn_prefix_claim(const struct evpn *evpn, const char *vrf, const struct ip_prefix *prefix,
                       const struct route_target *target, struct validation_object *object);
