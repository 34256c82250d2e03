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

/* Faults that depend on what a frame holds. */
struct rig_weather {
    /* How long the frame takes to cross its link; NEVER loses it. */
    nanos (*transit_time)(void *context, const struct sim_end *from, struct bytes frame);
    void *context;
};

/* From now on it stands in for every link's delay and loss. It must last as long as the sim. */
void rig_set_weather(struct sim *sim, struct rig_weather *weather);
/* Starts the router of that name with this config, or reloads it if it runs. */
struct sim_router *rig_apply_config(struct sim *sim, const char *name, const char *text);

/* A client that runs `monitor`. */
struct rig_monitor;
struct rig_monitor *rig_monitor_open(struct sim_router *router);
/* How many events so far have this text in that field. */
size_t rig_monitor_count(const struct rig_monitor *monitor, const char *key, const char *text);
/* Before its router loses power. */
void rig_monitor_close(struct rig_monitor *monitor);
