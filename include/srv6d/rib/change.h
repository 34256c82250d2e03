/*
 * Changes to a running router, all or none. Packets see nothing until the commit, which also updates the
 * router's config. A refused step leaves the set as it was. Several sets may be open at once.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/lib/problem.h"

struct change;

struct change *change_begin(struct router *router);
/* Each of these two ends the set. One whose commit has begun is committed by either. */
void change_commit(struct change *change);
void change_abort(struct change *change);

/*
 * For a set that stays open while the loop does other things. It goes stale, and empty, when the router is
 * reloaded or another set commits a change to the same thing; then it can only be aborted.
 */
bool change_is_stale(const struct change *change);
/* Does about a millisecond of the commit's work. True when change_commit() has little left to do. */
bool change_prepare_commit(struct change *change);
/* For a reload: completes a commit that has begun, and makes every other set stale. */
void changes_interrupt(struct rib *rib);

/* Routes, SIDs and MACs are ones that config/ has checked. They are copied, except for the SID. */
bool change_add_route(struct change *change, const struct vrf_config *vrf, const struct route_config *route,
                      struct problem *problem);
/* A NULL target deletes every written line for the prefix. An RD or weight left out matches any. */
bool change_delete_route(struct change *change, const struct vrf_config *vrf,
                         const struct route_config *route, struct problem *problem);
/* Takes `sid` over, even when it refuses. */
bool change_add_sid(struct change *change, struct sid_config *sid, struct problem *problem);
bool change_delete_sid(struct change *change, const struct ip6_addr *address, struct problem *problem);
bool change_add_mac(struct change *change, struct evi_config *evi, const struct mac_config *mac,
                    struct problem *problem);
/* Static or learned. */
bool change_delete_mac(struct change *change, struct evi_config *evi, const struct mac_addr *mac,
                       uint32_t tag, struct problem *problem);
void change_enable_port(struct change *change, struct port_config *port, bool enabled);
