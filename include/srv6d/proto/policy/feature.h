/*
 * SR policies as a feature of the node. The rib holds them and chooses their paths (rib/policy.h). This gives
 * it a copy of IS-IS's database, has it compute dynamic paths in slices, watches the paths with seamless BFD,
 * and tells the operator what has become of each policy.
 */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature policy_feature;

struct active_path;

/* For a policy with no valid path: why its path of this place, best first, is not. False past the last. */
bool policy_explain_path(const struct rib *rib, const struct active_path *active, size_t place,
                         struct problem *text);
