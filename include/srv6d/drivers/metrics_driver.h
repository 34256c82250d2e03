/* [metrics]: its listener follows the config as a routing protocol does. */
#pragma once

#include "srv6d/daemon/protocol.h"

extern const struct routing_protocol metrics_protocol;
