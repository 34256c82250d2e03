/* What this node's own tables say: the paths to the target, or a verdict that needs no probe. */
#pragma once

#include "facts.h"
#include "srv6d/dataplane/forward/forwarder.h"
#include "verdict.h"

struct bgp_speaker;

/* The command's words. */
struct why_question {
    char *vrf, *evi; /* either may be NULL */
    struct ip_addr to, from;
    struct mac_addr to_mac, from_mac;
    unsigned size; /* zero: the port's MTU */
};

struct why_reading {
    struct forwarder *forwarder;
    const struct bgp_speaker *bgp; /* or NULL */
    const struct why_question *question;
    struct why_route *route; /* zeroed */
    struct verdict *verdict; /* it is given where the route gets no path */
};

/* False if the question makes no sense here. */
bool why_read_vrf(const struct why_reading *reading, struct problem *problem);
bool why_read_evi(const struct why_reading *reading, struct problem *problem);

/* tunnel_path.c. What both share. NULL if the route has all the paths that it can hold. */
struct why_path *why_add_tunnel(const struct why_reading *reading, const struct ip6_addr *sid,
                                const struct policy_config *policy);

/* refusal.c. Adds what BGP knows of a route that the VRF lacks. False if that is nothing. */
bool why_tell_refusals(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason);
bool why_tell_peers_down(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason);
