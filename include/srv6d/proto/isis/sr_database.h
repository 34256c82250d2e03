/* The IS-IS databases, as SR policies need them. */
#pragma once

#include "srv6d/proto/isis/instance.h"
#include "srv6d/rib/link_state/sr_database.h"

/* A copy of what the LSPs say now, whether SPF has run since or not. For sr_database_free(). */
struct sr_database *isis_sr_database(const struct isis *isis);
