/* Which flexible algorithms a router takes part in, and how it defines them (RFC 9350 5, 6 and 11.1). */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/proto/isis/config/algorithm.h"
#include "srv6d/proto/isis/pdu.h"

/* In the router capability. */
enum {
    ISIS_SUB_ALGORITHMS = 19,
    ISIS_SUB_DEFINITION = 26
};

/* Of the flexible ones. */
struct algorithm_set {
    uint64_t words[2];
};

static inline void algorithm_add(struct algorithm_set *set, uint8_t algorithm)
{
    if (algorithm >= FLEX_ALGORITHM_MIN)
        set->words[algorithm / 64 % 2] |= 1ULL << algorithm % 64;
}

static inline bool algorithm_is_in(const struct algorithm_set *set, uint8_t algorithm)
{
    return algorithm >= FLEX_ALGORITHM_MIN && set->words[algorithm / 64 % 2] >> algorithm % 64 & 1;
}

/* `algorithm` is each member in turn. */
#define ALGORITHM_EACH(algorithm, set)                                                      \
    for (unsigned(algorithm) = FLEX_ALGORITHM_MIN; (algorithm) <= UINT8_MAX; (algorithm)++) \
        if (algorithm_is_in(set, (uint8_t)(algorithm)))

/* In the order of their sub-TLVs' types. */
enum affinity_rule {
    RULE_EXCLUDE,
    RULE_INCLUDE_ANY,
    RULE_INCLUDE_ALL,
    RULE_COUNT
};

/* As JSON names them. */
extern const char *const affinity_rule_fields[RULE_COUNT];

struct isis_definition {
    uint8_t algorithm, metric_type, calculation_type, priority;
    struct affinity_set rules[RULE_COUNT];
    uint8_t given; /* a bit for each sub-TLV that counts only once */
    /* What we cannot meet. */
    bool has_high_affinity, has_unknown_flag, has_unknown_constraint;
    uint8_t unknown_constraint; /* the sub-TLV's type */
};

typedef VECTOR(struct isis_definition) isis_definition_list;

struct isis_definition isis_definition_of(const struct algorithm_config *config);
/* If not, `why` says so, as the end of a sentence about the algorithm. */
bool isis_definition_can_be_met(const struct isis_definition *definition, struct problem *why);
/* Only of one that we can meet. */
struct link_constraints isis_definition_constraints(const struct isis_definition *definition);
/* Adds one sub-TLV to the list, or to the part of the same definition that it has already. */
void isis_definition_read(isis_definition_list *definitions, struct bytes value);
/* RFC 9350 6: adds what a later part of one router's definition has, and the earlier ones lack. */
void isis_definition_merge(struct isis_definition *definition, const struct isis_definition *later);
/* Do they give the same paths? The priority does not count. */
bool isis_definitions_agree(const struct isis_definition *a, const struct isis_definition *b);
/* The whole sub-TLV. */
void isis_definition_write(struct writer *out, const struct isis_definition *definition);
