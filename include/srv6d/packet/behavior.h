/*
 * Endpoint behaviors and flavors, with their names and IANA code points (RFC 8986 10.2, RFC 9800 12). One
 * table has the code points, those that only other routers announce too, and no other file knows a number.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum behavior {
    BEHAVIOR_END,
    BEHAVIOR_END_X,
    BEHAVIOR_END_T,
    BEHAVIOR_END_B6_ENCAPS,
    BEHAVIOR_END_B6_ENCAPS_RED,
    /* From here on a SID is the last segment, and decapsulates. */
    BEHAVIOR_END_DX6,
    BEHAVIOR_END_DX4,
    BEHAVIOR_END_DT6,
    BEHAVIOR_END_DT4,
    BEHAVIOR_END_DT46,
    BEHAVIOR_END_DX2,
    BEHAVIOR_END_DX2V,
    BEHAVIOR_END_DT2U,
    BEHAVIOR_END_DT2M,
    BEHAVIOR_COUNT,
};

enum flavor {
    FLAVOR_PSP = 1 << 0,
    FLAVOR_USP = 1 << 1,
    FLAVOR_USD = 1 << 2,
    FLAVOR_NEXT_CSID = 1 << 3,
    FLAVOR_REPLACE_CSID = 1 << 4,
};

enum {
    FLAVOR_COUNT = 5
};

extern const char *const behavior_names[BEHAVIOR_COUNT];
/* Flavor 1 << i has name i. */
extern const char *const flavor_names[FLAVOR_COUNT];

static inline bool behavior_is_service(enum behavior behavior)
{
    return behavior >= BEHAVIOR_END_DX6;
}

static inline bool behavior_is_binding(enum behavior behavior)
{
    return behavior == BEHAVIOR_END_B6_ENCAPS || behavior == BEHAVIOR_END_B6_ENCAPS_RED;
}

/* Does this service behavior decapsulate that protocol? */
bool behavior_carries(enum behavior behavior, uint8_t protocol);

/* For one of this node's SIDs. Zero when it cannot have that combination of flavors. */
uint16_t behavior_code_point(enum behavior behavior, unsigned flavors);

/* What a code point says of another node's SID. */
struct code_point_meaning {
    bool is_known;          /* false if it is not in the table, or says nothing, as Opaque does */
    enum behavior behavior; /* BEHAVIOR_COUNT then too, and for one that srv6d lacks, such as End.BM */
    unsigned flavors;
};

struct code_point_meaning code_point_meaning(uint16_t code_point);

/* Is it known to decapsulate that protocol? */
static inline bool meaning_carries(struct code_point_meaning meaning, uint8_t protocol)
{
    return meaning.behavior != BEHAVIOR_COUNT && behavior_carries(meaning.behavior, protocol);
}

struct behavior_text {
    char text[48];
};

/* As in "End.X+psp+usd", or the number where the table does not have the code point. */
struct behavior_text behavior_text(uint16_t code_point);
/* The reverse, for a name without its flavors, in any case. Zero if the table has no such code point. */
uint16_t code_point_named(const char *name, unsigned flavors);
