/* What router advertisements need besides the aging timer: a port's new MTU, and the daemon's end. */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature access_feature;
