/* What keeps a route from a peer or from use, in the operator's words. */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/proto/bgp/path.h"

enum bgp_obstacle {
    OBSTACLE_NONE,
    OBSTACLE_SESSION,
    OBSTACLE_FAMILY,
    OBSTACLE_NO_ROUTE,
    OBSTACLE_ITS_OWN,       /* the route is from that peer */
    OBSTACLE_NOT_REFLECTED, /* RFC 4456 6 */
    OBSTACLE_FILTER,        /* or a community that confines it */
    OBSTACLE_AS_LOOP,
    OBSTACLE_ROUTER_ID,
    OBSTACLE_CLUSTER_ID,
    OBSTACLE_LIMIT, /* a VRF's `max-routes` */
    OBSTACLE_OTHER,
    OBSTACLE_COUNT
};

extern const char *const bgp_obstacle_names[OBSTACLE_COUNT];

/* Each sets `words` to a clause that can follow "because", unless there is no obstacle. */

/* Why the peer does not get the best path of an entry, which may be zero. */
enum bgp_obstacle bgp_export_obstacle(const struct bgp_peer *peer, const struct bgp_table *table,
                                      uint32_t number, struct problem *words);
/* Why a path that a peer has given for this key was refused. */
enum bgp_obstacle bgp_import_obstacle(const struct bgp_speaker *speaker, const struct bgp_path *path,
                                      const uint8_t *key, struct problem *words);
/* Why a VRF's `import` or `max-routes` keeps out this path of an entry of its table. */
enum bgp_obstacle bgp_vrf_obstacle(const struct bgp_speaker *speaker, const struct bgp_table *table,
                                   const struct bgp_entry *entry, const struct bgp_path *path,
                                   struct problem *words);
/* Why the table of the peer's VRF has no entry for this prefix. */
enum bgp_obstacle bgp_announce_obstacle(const struct bgp_peer *peer, const struct ip_prefix *prefix,
                                        struct problem *words);
/* Why a VRF that has this prefix from its own site does not put it into the VPN table. */
enum bgp_obstacle bgp_vpn_obstacle(const struct bgp_speaker *speaker, const struct vrf *vrf,
                                   const struct ip_prefix *prefix, struct problem *words);
