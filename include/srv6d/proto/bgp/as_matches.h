/*
 * Which of a filter's expressions match which AS paths. A table has far fewer paths than routes, and the
 * answers serve every route and peer until the filter changes.
 */
#pragma once

#include "srv6d/packet/extension.h"

struct bgp_speaker;
struct filter_config;

/* All zero is empty. Open addressing, by a salted hash of the path and the expressions. */
struct as_matches {
    struct as_match {
        uint64_t hash, bits;
    } * slots;
    size_t size, count;
    uint64_t runs; /* of an expression over a path, so far */
};

/* A bit for each of the filter's 64 expressions from 64 * `group` on. */
uint64_t as_matches_get(struct bgp_speaker *speaker, const struct filter_config *filter, unsigned group,
                        struct bytes path);
