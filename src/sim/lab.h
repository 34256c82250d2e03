/* The nodes of a simulated lab, as events see them. */
#pragma once

#include "binds.h"
#include "router.h"
#include "srv6d/sim/network.h"

struct lab_node {
    char *name;
    struct sim_router *router; /* NULL for a bridge, and for a node that is left out */
    char *host_name;
    struct binds binds;
    bool has_no_folder; /* as in a snapshot. Then the files that a new config includes lie beside that */
};

struct network {
    struct sim *sim;
    VECTOR(struct lab_node *) nodes;
    json_t *unmodelled;
    /* What the routers point into, if they are from snapshots. It is freed after them. */
    void *originals;
    void (*free_originals)(void *originals);
};

/* The two halves of sim_network_new(). The first gives NULL and the second false, after the errors. */
struct network *lab_wire(const json_t *lab, uint64_t seed, bool shows_logs);
bool lab_start(struct network *network);

/* NULL with a problem that suggests the near miss. */
struct lab_node *lab_find_node(const struct network *network, const char *name, struct problem *problem);
/* False after the config's errors. A router's clients must be closed before it loses power. */
bool lab_set_power(struct network *network, struct lab_node *node, bool on);
/* Puts a file in the place of a router's config, and reloads the router if it runs. False after the errors.
 */
bool lab_replace_config(struct lab_node *node, const char *file);
/* What the router would read with that file as its config; nothing changes. NULL after the errors. */
struct config *lab_try_config(const struct lab_node *node, const char *file);
