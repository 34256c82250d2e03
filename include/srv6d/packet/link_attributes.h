/*
 * What traffic engineering knows of one direction of a link, beside its metric (RFC 5305, 5307, 8570), and
 * what a path may ask of its links. rib/link_state/constraints.h applies that to a graph.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "srv6d/lib/vector.h"

enum {
    AFFINITY_MAX = 255
};

/* Administrative groups, which are also called colors (RFC 7308). Affinity N is bit N % 32 of word N / 32. */
struct affinity_set {
    uint32_t words[(AFFINITY_MAX + 1) / 32];
};

typedef VECTOR(uint32_t) srlg_list;

struct link_attributes {
    bool has_delay, has_te_metric;
    bool is_not_for_algorithms; /* they are announced for other uses only (RFC 9350 12) */
    uint32_t delay;             /* the least, one way, in microseconds */
    uint32_t te_metric;
    struct affinity_set affinities;
    srlg_list srlgs; /* its shared risk link groups */
};

/* As RFC 9350 5.1 numbers them. */
enum metric_type {
    METRIC_IGP,
    METRIC_DELAY,
    METRIC_TE,
    METRIC_TYPE_COUNT
};

extern const char *const metric_type_names[METRIC_TYPE_COUNT];

/* All zero allows every link, at its IGP metric. */
struct link_constraints {
    enum metric_type metric;
    /* Then only the attributes for that use count, and the IGP metric does not stand in for a TE metric. */
    bool is_flexible_algorithm;
    struct affinity_set exclude, include_any, include_all;
};

/* What a repair path is to avoid (RFC 9855). Where one of these finds no path, the one before it is tried. */
enum protection {
    PROTECT_LINK,
    PROTECT_NODE,
    PROTECT_SRLG /* and the node as well, if one path can avoid both */
};

static inline void affinity_add(struct affinity_set *set, unsigned affinity)
{
    set->words[affinity / 32] |= 1U << affinity % 32;
}

static inline bool affinity_is_in(const struct affinity_set *set, unsigned affinity)
{
    return set->words[affinity / 32] >> affinity % 32 & 1;
}

static inline bool affinities_overlap(const struct affinity_set *a, const struct affinity_set *b)
{
    uint32_t common = 0;
    for (size_t i = 0; i < COUNT_OF(a->words); i++)
        common |= a->words[i] & b->words[i];
    return common;
}

static inline bool affinities_contain(const struct affinity_set *whole, const struct affinity_set *part)
{
    uint32_t missing = 0;
    for (size_t i = 0; i < COUNT_OF(whole->words); i++)
        missing |= part->words[i] & ~whole->words[i];
    return !missing;
}

static inline bool srlgs_overlap(const srlg_list *a, const srlg_list *b)
{
    VECTOR_EACH(one, a)
        VECTOR_EACH(other, b)
            if (*one == *other)
                return true;
    return false;
}
