/* Whether a path delivers, and whether BGP offers it. Announcing, validating and forwarding all ask here. */
#pragma once

#include "srv6d/dataplane/fib/router.h"

enum delivery {
    DELIVERY_NONE,    /* its port is down; over IRB, each one that could lead to its next hop */
    DELIVERY_BARRED,  /* by BFD */
    DELIVERY_BRIDGED, /* over IRB, to another PE */
    DELIVERY_DIRECT,  /* to a local port; or it needs none */
};

/* ARP and ND do not count: they notice nothing once the traffic has gone elsewhere. */
enum delivery path_delivery(const struct router *router, const struct path *path);

/*
 * Notes which port of its EVI a path's next hop is on. The EVI forgets a MAC when its port goes down, and the
 * path must then stay dead until the port or the MAC is back. For the control loop.
 */
void delivery_remember(const struct router *router, const struct path *path);

static inline bool path_delivers(const struct router *router, const struct path *path)
{
    return path_delivery(router, path) >= DELIVERY_BRIDGED;
}

/* The word of `announce` that covers a path which the VRF has by other means than BGP, or zero. */
enum announce path_announce_word(const struct vrf *vrf, const struct path *path,
                                 const struct ip_prefix *prefix);
/* Does the VRF offer other PEs a route of this kind? */
bool path_is_exported(const struct vrf *vrf, const struct path *path, const struct ip_prefix *prefix);

/* The ESI that its IP Prefix route has. That has room for an ESI or a gateway, not both (RFC 9136 3.2). */
static inline struct esi path_announced_esi(const struct path *path)
{
    return path->details->gateway.family ? (struct esi){0} : path->details->esi;
}
