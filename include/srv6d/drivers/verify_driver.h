/* `[vrf] verify` in the daemon: its timer, its probes and its events. */
#pragma once

#include "srv6d/daemon/protocol.h"

extern const struct routing_protocol verify_protocol;
