/*
 * Elects the definition of each flexible algorithm that this router is to take part in, among those of the
 * routers that it reaches at one level (RFC 9350 5.3, RFC 7981 3). It takes part where it can meet the
 * winner.
 */
#pragma once

#include "srv6d/proto/isis/database.h"

struct isis_algorithm {
    uint8_t number;
    isis_id definer;   /* of the winning definition; zero if there is none */
    isis_id dissenter; /* a router whose definition would give other paths, or zero */
    struct isis_definition definition, dissent;
};

struct isis_algorithms {
    struct algorithm_set joined;
    size_t count;
    struct isis_algorithm items[ALGORITHMS_MAX];
};

/* After SPF has marked the routers that it reached. */
void isis_algorithms_elect(struct isis_algorithms *algorithms, const struct algorithm_set *wanted,
                           const struct isis_database *database);
/* As isis_definition_can_be_met(), and false with no definition. */
bool isis_algorithm_can_be_met(const struct isis_algorithm *algorithm, struct problem *why);
