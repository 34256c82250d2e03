/* Has a batch wait side by side for what its next stages will read. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/* Of packets that have their meta.route. */
void prefetch_paths(const struct forwarder *forwarder, struct packet *const *packets, size_t count);
