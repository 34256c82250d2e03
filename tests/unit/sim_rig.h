/* Simulated routers for unit tests. Each call fails the test if it does not work. */
#pragma once

#include <jansson.h>

#include "sim/router.h"

/* With SIM_LOG in the environment, the routers' logs go to stderr. */
struct sim *rig_sim_new(uint64_t seed);
/* As in rig_link(sim, "r1:east", "r2:west"). Before the routers. */
struct sim_link *rig_link(struct sim *sim, const char *one, const char *other);
/* It is started. */
__attribute__((format(printf, 3, 4))) struct sim_router *rig_router(struct sim *sim, const char *name,
                                                                    const char *format, ...);
void rig_settle(struct sim *sim);
/* Runs the network until the answer has come. Gives its last line, with the list `items` added. For
 * json_decref(). */
__attribute__((format(printf, 2, 3))) json_t *rig_ask(struct sim_router *router, const char *format, ...);
