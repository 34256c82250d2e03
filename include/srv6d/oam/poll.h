/* Nothing withdraws a route here, so a PE asks its segment peers and aliases whether they still hold theirs.
 */
#pragma once

#include "srv6d/forward/forwarder.h"

/* Returns the time of the next round. */
nanos poll_run(struct forwarder *forwarder);

/* False if the reply is to no poll. */
bool poll_receive(struct forwarder *forwarder, const struct reply *reply);
