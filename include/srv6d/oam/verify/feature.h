/* `[vrf] verify` as a feature of a node: its timer, its probes and its events. */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature verify_feature;
