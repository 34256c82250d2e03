/*
 * Probes that are like a customer's packets: with its addresses, its protocol and its DSCP, routed in its VRF
 * or bridged from its port. dataplane/forward/intercept.h catches what answers them.
 */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/packet/probe_mark.h"

/* It has no pointers, so it may be kept over a reload. */
struct customer_packet {
    struct ip_addr source, destination;
    struct mac_addr source_mac, destination_mac; /* of one that is bridged */
    uint8_t protocol;                            /* zero for an echo request */
    uint8_t dscp;
    uint8_t hop_limit, outer_hop_limit; /* zero: as usual */
    uint16_t port;
    uint16_t size; /* of the IP packet; zero for a small one */
    bool stops_at_first_pe;

    /* Its way. With none of these, the tables choose. */
    bool is_for_the_site;     /* straight out of the bridged port; with `sid`, out of that PE's */
    uint8_t path_number;      /* which of the route's paths, or of a VPWS's far ends, from 1 */
    struct ip_addr routed_as; /* whose route it takes, if not its destination's */
    struct ip6_addr sid;
    bool is_cut; /* with `sid`, in a VRF: it crosses the core in fragments, and leaves that PE whole */
};

/* These queue it for pipeline_run(). */
void customer_probe_route(struct forwarder *forwarder, struct vrf *vrf, const struct customer_packet *model,
                          struct probe_mark mark);
void customer_probe_bridge(struct forwarder *forwarder, struct port *port,
                           const struct customer_packet *model, struct probe_mark mark);

/*
 * Has a host behind a bridged port speak, so that its MAC and its address are noted. It asks for `address` by
 * ARP or neighbor discovery; with none, it pings all nodes, at `mac` unless that is zero. With `across`, the
 * question goes the other way, to the rest of the port's service.
 */
void customer_probe_solicit(struct forwarder *forwarder, struct port *port, const struct ip_addr *address,
                            const struct mac_addr *mac, bool across);
