/* Which of a route's paths a packet takes. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/* By weight and flow, among the usable paths of the best rank. If none is usable, the one to fail by. */
const struct path *path_choose(struct forwarder *forwarder, struct packet *packet, const struct route *route);
/* Nothing on its way out of this node is known to have failed. */
bool path_is_usable(struct forwarder *forwarder, const struct path *path);
