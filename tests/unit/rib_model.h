/* A routing table with no cleverness: lists of what each source has said, searched in full for each lookup.
 */
#pragma once

#include <stdio.h>

#include "srv6d/rib/rib.h"

enum {
    CORE,
    RED,
    MODEL_VRFS,
    MODEL_PREFIXES = 7,
    MODEL_PORTS = 3, /* of the core */
    MODEL_OPTIONS = 8,
    /* Where a path leads is a bit: one for each core port, and then these. */
    TO_SID_A = 1 << MODEL_PORTS,
    TO_SID_B = TO_SID_A << 1,
    TO_NOWHERE = TO_SID_B << 1,
};

/* A path that a prefix may have. */
struct option {
    enum origin origin; /* ORIGIN_STATIC stands for any written one */
    unsigned distance;
    unsigned to; /* zero: wherever `next_hop` is */
    const char *line, *next_hop;
    enum rank rank;
    uint8_t preference;
    bool gated;
};

extern const char *const model_vrfs[MODEL_VRFS], *const model_prefixes[MODEL_VRFS][MODEL_PREFIXES];
extern const char *const model_sids[2];
extern const struct option model_options[MODEL_VRFS][MODEL_OPTIONS];

/* Each prefix has a set of options, as bits. */
struct model {
    unsigned file[MODEL_VRFS][MODEL_PREFIXES], running[MODEL_VRFS][MODEL_PREFIXES];
    bool carrier[MODEL_PORTS], disabled[MODEL_PORTS], gate_closed;
};

struct verdict {
    int prefix;  /* negative: no route */
    unsigned to; /* of the winners; zero if none is usable */
};

struct verdict model_lookup(const struct model *model, unsigned vrf, const struct ip_addr *address);
/* `turn` changes the order of the sections, and with it every index. */
void model_print_file(FILE *out, const struct model *model, unsigned turn);
