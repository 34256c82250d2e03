/* The control loop's share of ACLs and rates: `show acls`, their metrics, and the shapers' timer. */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature port_services_feature;
