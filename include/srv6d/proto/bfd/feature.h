/* BFD as a feature of a node: sessions for static routes, and for the other protocols. */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/proto/bfd/client.h"

/* It comes before the protocols that use it. */
extern const struct feature bfd_feature;

/* NULL if the peer is not on the link of that port. The client outlives reloads. */
struct bfd_client *bfd_watch(struct node *node, const struct bfd_request *request);
/* Takes NULL too. */
void bfd_unwatch(struct bfd_client *client);
