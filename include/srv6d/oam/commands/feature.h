/* `why`, `ping`, `traceroute`, `validate`, `audit` and `explain`, as a part of a node. */
#pragma once

#include "srv6d/node/feature.h"

extern const struct feature diagnosis_feature;
