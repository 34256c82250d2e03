/* BGP in the daemon: the speaker's sockets, timers, log lines and events. */
#pragma once

#include "srv6d/daemon/protocol.h"

extern const struct routing_protocol bgp_protocol;
