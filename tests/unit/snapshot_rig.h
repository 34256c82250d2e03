/* Snapshots of simulated routers, and the network that is made from them. */
#pragma once

#include <jansson.h>

#include "sim/router.h"

/* The document, put together from the items as the control protocol says. For json_decref(). */
json_t *rig_snapshot(struct sim_router *router);

struct rig_replica {
    struct sim *sim; /* NULL if the snapshots were refused */
    void *network;
};

/* From the snapshots of all routers that have power. It has not yet run. */
struct rig_replica rig_replicate(struct sim *sim, uint64_t seed);
void rig_replica_free(struct rig_replica *replica);
