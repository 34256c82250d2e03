/* A lab, simulated. Its errors go to stderr. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    NETWORK_ROUTERS_MAX = 1000,
    NETWORK_LINKS_MAX = 10000
};

/* From what `srv6lab export` prints, with every router started, at time zero. NULL after the errors. */
struct network *sim_network_new(const json_t *lab, uint64_t seed, bool shows_logs);
/* Does the path name snapshots, and not a lab? */
bool sim_network_is_snapshots(const char *path);
/* As sim_network_new(), from a folder of those. */
struct network *sim_network_from_snapshots(const char *folder, uint64_t seed, bool shows_logs);
void sim_network_free(struct network *network);
/* A list of sentences: all that was left out or assumed. */
const json_t *sim_network_unmodelled(const struct network *network);
