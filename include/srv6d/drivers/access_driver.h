/* What router advertisements need besides the upkeep timer: a port's new MTU, and the daemon's end. */
#pragma once

#include "srv6d/daemon/protocol.h"

extern const struct routing_protocol access_protocol;
