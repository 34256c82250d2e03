/* `audit isis`: asks each router about the End and End.X SIDs that it has announced. */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"
#include "srv6d/proto/isis/topology.h"

/* Copies what it needs of the topology. */
struct diagnosis *audit_isis_new(const struct router *router, const struct isis_topology *topology,
                                 nanos now);
