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
void sim_network_free(struct network *network);
/* A list of sentences: all that was left out or assumed. */
const json_t *sim_network_unmodelled(const struct network *network);
