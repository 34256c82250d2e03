/* BGP as a feature of a node: the speaker's connections, timers, log lines and events. */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature bgp_feature;
