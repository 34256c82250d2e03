/* BGP in the daemon: the speaker's sockets, timers, log lines and events. */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature bgp_feature;
