/* Where and how to ask about a path into the core. */
#pragma once

#include "srv6d/oam/probe/probe.h"
#include "srv6d/proto/evpn/evpn.h"

/* A probe with only its target and segments, which point into the list. That may be empty. */
struct probe remote_probe(const struct ip6_addr *sid, const struct segment_list *list);
/* The caller sets the prefix and the RD. `evpn` may be NULL. */
void remote_route_object(struct validation_object *object, const struct evpn *evpn, const char *vrf,
                         const struct ip_prefix *prefix, const struct route_target *target);
