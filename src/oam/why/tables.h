/* What this node's own tables say: the paths to the target, or a verdict that needs no probe. */
#pragma once

#include "facts.h"
#include <jansson.h>

#include "srv6d/dataplane/forward/forwarder.h"
#include "verdict.h"

struct bgp_speaker;
struct node;

/* The command's words. */
struct why_question {
    char *vrf, *evi, *vpws; /* at most one is not NULL */
    struct ip_addr to, from;
    struct mac_addr to_mac, from_mac;
    unsigned size;          /* zero: the port's MTU */
    uint8_t protocol, dscp; /* the first is zero unless the host is to get TCP or UDP */
    uint16_t port;
    nanos ago;
    bool near_is_chosen;    /* `from_mac` was not given, and only stands in */
    bool near_is_elsewhere; /* another PE serves `from`, so its port here may be down */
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
bool why_read_vpws(const struct why_reading *reading, struct problem *problem);

/* evi.c. A host on one of the EVI's ports, to stand in for `from`. False if none is known. */
bool why_choose_near_host(const struct node *node, const struct why_question *question,
                          struct ip_addr *address, struct mac_addr *mac);

/* tunnel_path.c. The bridged port that the customer's frames come in by, or NULL. It gives the size. */
void why_take_port(const struct why_reading *reading, const struct port *port);
/* NULL if the route has all the paths that it can hold. */
struct why_path *why_add_tunnel(const struct why_reading *reading, const struct ip6_addr *sid,
                                const struct segment_list *list);
/* What to say after a SID of the policy that steers toward it. `active` may be NULL. */
struct problem why_policy_words(const struct active_path *active);
/* The verdict on a tunnel that its policy drops. Always true. */
bool why_blame_policy(const struct why_reading *reading, const struct active_path *active);

/* refusal.c. Adds what BGP knows of a route that the VRF lacks. False if that is nothing. */
bool why_tell_refusals(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason);
/* A new object with the `prefix`, `pe`, `rd` and `sid` of a VPN route to the address that no VRF imports. Or
 * NULL. */
json_t *why_find_unimported(const struct bgp_speaker *bgp, const struct ip_addr *address);
bool why_tell_peers_down(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason);
