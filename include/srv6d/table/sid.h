/* A local SID. Packets find it through a ROUTE_SID path in the default VRF. */
#pragma once

#include "srv6d/table/counters.h"
#include "srv6d/table/tunnel.h"

struct router;

struct sid {
    struct sid_desc *desc;
    enum behavior behavior;
    unsigned flavors;
    uint8_t length;
    struct csid_format format;
    struct vrf *vrf;       /* where it looks up, or the VRF of its port; else the default one */
    struct port *port;     /* of End.X, End.DX4 and End.DX6 */
    struct tunnel *tunnel; /* of a binding SID */
    struct evi *evi;
    struct counters *counters;
    /* A VRF that encapsulates from this SID and relays, a masked one before others. Or NULL. */
    struct vrf *relays_for;
};

/* `counters` may be NULL. The description keeps owning `desc`. */
struct sid *sid_new(struct router *router, struct sid_desc *desc, struct counters *counters);
void sid_free(struct router *router, struct sid *sid);
struct ip_prefix sid_prefix(const struct sid *sid);

/* The SID that a packet for this address reaches, or NULL. */
struct sid *sid_lookup(const struct router *router, const struct ip6_addr *addr);

/* Chooses each VRF's, EVI's and VPWS's outer source from the SIDs that exist now. */
void sid_choose_sources(struct router *router);
