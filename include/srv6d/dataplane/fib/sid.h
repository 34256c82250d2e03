/* A local SID. Packets find it through a ROUTE_SID path in the default VRF. */
#pragma once

#include "srv6d/dataplane/fib/counters.h"
#include "srv6d/dataplane/fib/tunnel.h"

struct router;

struct sid {
    struct sid_config *config;
    /* What other nodes send to: its address, or for a local CSID the node's CSID and then that. */
    struct ip6_addr *routable;
    uint32_t id; /* the same after a reload that keeps the address */
    enum behavior behavior;
    unsigned flavors;
    uint8_t length, shift; /* `shift`: the bits of the node's CSID in `routable` */
    struct csid_format format;
    bool is_binding;
    struct vrf *vrf;       /* where it looks up, or the VRF of its port; else the default one */
    struct port *port;     /* of End.X, End.DX4 and End.DX6 */
    struct tunnel *tunnel; /* of a binding SID */
    struct evi *evi;
    struct counters *counters;
    /* A VRF that encapsulates from this SID and relays, a masked one before others. Or NULL. */
    struct vrf *relays_for;
};

/* `before` is what it replaces in a reload, or NULL. The config keeps owning `config`. */
struct sid *sid_new(struct router *router, struct sid_config *config, const struct sid *before);
void sid_free(struct router *router, struct sid *sid);
struct ip_prefix sid_prefix(const struct sid *sid);

/* The SID that a packet for this address reaches, or NULL. */
struct sid *sid_lookup(const struct router *router, const struct ip6_addr *addr);

/* The SID with exactly this address, or NULL. */
struct sid *sid_at(const struct router *router, const struct ip6_addr *address);
/* The VRF's `source-sid`, while that is or has a SID which can be one. Or NULL. */
struct sid *sid_named_source(const struct router *router, const struct vrf_config *vrf);
/* The one that the VRF sends a family from, else the first that takes it. Or NULL. */
const struct sid *vrf_service_sid(const struct router *router, const struct vrf *vrf, unsigned family);
/* Its routable address. Zero for NULL, and for a local CSID that no End of this node leads to. */
struct ip6_addr sid_home(const struct router *router, const struct sid *sid);

/* Chooses routable addresses, and each VRF's, EVI's and VPWS's outer source, from the SIDs that exist now. */
void sid_choose_sources(struct router *router);
