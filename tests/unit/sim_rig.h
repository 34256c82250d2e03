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

struct rig_text {
    char text[256];
};

/* Asks, and gives a field of the first item whose `key` holds `value`; with no key, of the first item or else
 * of the result. It is JSON unless it is a string, and empty if there is none. */
struct rig_text rig_field_where(struct sim_router *router, const char *command, const char *key,
                                const char *value, const char *field);
struct rig_text rig_field(struct sim_router *router, const char *command, const char *field);
/* Whether the command's status is "ok". */
bool rig_succeeds(struct sim_router *router, const char *command);
/* Reloads it with the first `old` of its config replaced. */
void rig_edit_config(struct sim_router *router, const char *old, const char *replacement);
/* A tear-down for a test whose state is a sim, or NULL. */
int rig_free_sim(void **state);

/* Parts of a config. Router N is fd00::N, with the locator 5f00:0:N::/48, whose section comes last. */
#define RIG_ISIS_ROUTER(n)                                         \
    "[node]\naddress = fd00::" #n "\nsystem-id = 0000.0000.000" #n \
    "\n[isis]\narea = 49.0001\n[locator main]\nprefix = 5f00:0:" #n "::/48\n"
#define RIG_ISIS_PORT(name) "[port " #name "]\ntype = ethernet\nisis = yes\n"

/* AddressSanitizer makes whole routers about ten times slower, so its build tries fewer and smaller networks.
 */
#ifdef __SANITIZE_ADDRESS__
#define RIG_SCALED(usual, sanitized) (sanitized)
#else
#define RIG_SCALED(usual, sanitized) (usual)
#endif
