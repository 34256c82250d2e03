/* All that a router is made of. */
#pragma once

#include "srv6d/node/feature.h"

extern feature_list all_features;
