/* EVIs, VPWS services and Ethernet segments. */
#pragma once

#include "srv6d/dataplane/fib/mac.h"
#include "srv6d/dataplane/fib/port.h"
#include "srv6d/dataplane/fib/tunnel.h"

struct router;

/* A remote PE's hold on an Ethernet segment, which this node polls by validation. */
struct liveness {
    struct ip6_addr target;
    struct validation_object question;
    bool up;
    bool answered;   /* ever */
    unsigned missed; /* polls since the last answer */
};

struct ethernet_segment {
    const struct ethernet_segment_config *config;
    struct liveness *peers; /* one for each of config->peers */
    community_list targets; /* that its services announce, each once and in order */
    bool is_muted;          /* its floods stay here, since its other PEs' arguments may not be known yet */
};

struct evi {
    struct evi_config *config;
    struct mac_table *table;
    VECTOR(struct port *) ports;
    struct port *irb;
    struct liveness *aliases;          /* one for each of config->aliases */
    const struct sid *source;          /* its End.DT2U SID, or NULL */
    bool learns_remote;                /* from the mark in a frame's outer source */
    const struct evi_remotes *remotes; /* or NULL */
    VECTOR(struct tunnel_end *) ends;  /* of its written SIDs, for their path MTUs */
};

struct vpws {
    const struct vpws_config *config;
    struct port *port;
    struct tunnel *tunnel;              /* or NULL */
    const struct sid *source;           /* its End.DX2 or End.DX2V SID, or NULL */
    const struct vpws_remotes *remotes; /* or NULL */
    nanos next_samples[2][3];           /* of who speaks: near and far; by ARP, by ND, and at all */
};

/* The `tag` of a MAC key for an Ethernet tag, and the Ethernet tag for a key's. */
uint16_t evi_key_tag(const struct evi *evi, uint32_t ethernet_tag);
uint32_t evi_ethernet_tag(const struct evi *evi, uint16_t key_tag);
uint16_t evi_port_tag(const struct evi *evi, const struct port *port);

bool evi_has_vlan(const struct evi *evi, uint32_t vlan);
/* Does a flood or alias line apply to this key tag? One that names no tag applies to all. */
bool evi_route_has_tag(const struct evi *evi, const struct evpn_route *route, uint16_t key_tag);

/* Where a MAC is that was seen on this port. */
struct mac_location evi_location_of(const struct port *port);
/* Where a `mac` line puts it. */
struct mac_location evi_static_location(const struct router *router, const struct mac_config *mac);
/* The local port that a MAC is on, directly or through its segment, up or not. Or NULL. */
struct port *evi_local_port(const struct evi *evi, const struct mac_location *location, uint16_t tag);
/* Is the entry static, signalled, or learned lately at a place that still exists? */
bool evi_mac_is_live(const struct evi *evi, const struct mac_entry *entry, nanos now);
/* Is a frame from the IRB port to this MAC flooded? */
bool evi_floods_to(const struct evi *evi, const struct mac_addr *destination, nanos now);
/* Is it another PE's gateway, whose IP packets the gateway here takes instead (RFC 7432 10.1)? */
bool evi_routes_for(const struct evi *evi, const struct mac_entry *entry);
/* The live MAC that an address is bound to. Or NULL. */
const struct mac_entry *evi_host(const struct evi *evi, uint16_t tag, const struct ip_addr *address,
                                 nanos now);
/* Makes the table's static entries those of config->macs. */
void evi_set_static_macs(const struct router *router, struct evi *evi);

/* Does BGP elect the segment's forwarders, rather than its `peer` lines and their polls? */
static inline bool ethernet_segment_elects_by_bgp(const struct ethernet_segment_config *segment)
{
    return segment->signalled && !segment->peers.count;
}

/* RFC 7432 8.2.1: its targets may need several Ethernet A-D routes, which only their RDs tell apart. */
enum {
    ES_TARGETS_PER_ROUTE = 128
};
void ethernet_segment_gather_targets(struct ethernet_segment *segment);
size_t ethernet_segment_route_count(const struct ethernet_segment *segment);
struct rd ethernet_segment_route_rd(const struct router *router, const struct ethernet_segment *segment,
                                    size_t index);
/* RFC 7432 8.5: the VLAN, or the lowest of a bundle. A port without one goes by its Ethernet tag. */
uint32_t df_election_number(const struct port *port);
/* The PE that the DF election gives a port's VLAN (RFC 7432 8.5). NULL when it is this one. */
const struct peer_config *designated_forwarder(const struct router *router, const struct port *port);
/* Is the port on a single-active segment for which another PE forwards? */
bool ethernet_segment_blocks(const struct router *router, const struct port *port);
/* Is the segment on a port of the EVI that is up, or behind an alias that is? */
bool evi_reaches_esi(const struct evi *evi, const struct esi *esi);

/*
 * With no BGP to say where a MAC is, the frames say it. Their outer source is the sender's End.DT2U SID, with
 * a mark in its last 16 bits: the top one is set, and the rest are a hash of the ESI, or zero for none.
 */
uint16_t esi_mark(const struct esi *esi);
/* Zero if the address has no mark. */
uint16_t source_mark(const struct ip6_addr *source);
struct ip6_addr evi_outer_source(const struct router *router, const struct evi *evi, const struct port *from);
struct mac_location evi_location_behind(const struct evi *evi, const struct ip6_addr *marked_source);

void evpn_build(struct router *router, const struct router *previous);
void evpn_free(struct router *router);
