/* What a route loses at the edge of the provider's network, on its way in and on its way out. */
#pragma once

#include "srv6d/proto/bgp/wire/attributes.h"

/* Removes what says how to tunnel (RFC 8669 4, RFC 9012 11). */
void bgp_draft_drop_tunnels(struct bgp_draft *draft);
/* That, and what chooses a VPN or a policy: a customer may neither set nor see any of it. */
void bgp_draft_drop_service(struct bgp_draft *draft);
/* Could either find anything to remove? */
bool bgp_attributes_may_tunnel(const struct bgp_attributes *attributes);
