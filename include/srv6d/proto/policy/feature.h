/*
 * SR policies as a feature of the node. The rib holds them and chooses their paths (rib/policy.h). This gives
 * it a copy of IS-IS's database, has it compute dynamic paths in slices, watches the paths with seamless BFD,
 * and tells the operator what has become of each policy.
 */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature policy_feature;
