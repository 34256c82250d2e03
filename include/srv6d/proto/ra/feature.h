/*
 * Router advertisements (RFC 4861 6.2) as a feature of a node. The data plane sends them and answers
 * solicitations (dataplane/host/advertiser.h), on its own timers. This adds the two events that only the node
 * sees: a change to a port, and the node's shutdown.
 */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature access_feature;
