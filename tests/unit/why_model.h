/* A model of a core, which answers the probes that `why` plans: stages of routers, each linked to all of the
 * next. */
#pragma once

#include "oam/why/verdict.h"

#include "srv6d/lib/time.h"

enum {
    MODEL_STAGES_MAX = 5, /* with the two PEs */
    MODEL_WIDTH_MAX = 3,
};

struct model_router {
    /* What it does with packets for the far SID. */
    enum {
        FORWARDS,
        HAS_NO_ROUTE,
        DISCARDS,
        HAS_DEAD_NEXT_HOP,
    } onward;
    bool is_dead;                     /* nothing passes, either way */
    bool drops_to_sid, drops_to_node; /* on the way back */
    bool validates;
    unsigned takes;     /* the largest packet that reaches it; zero: any */
    nanos stalls_until; /* all that passes it is late */
    /* Of its errors, and at the far PE of its echo replies too. Zero: no limit. */
    unsigned rate, burst;
    nanos spent_until;
};

struct model {
    uint64_t seed;
    unsigned stages, widths[MODEL_STAGES_MAX];
    struct model_router routers[MODEL_STAGES_MAX][MODEL_WIDTH_MAX];
    unsigned loss_percent; /* each way */
    bool sid_ignores_ping, host_ignores_ping;
    bool pe_errors_come_from_link;
    bool knows_pe; /* its address, as BGP gives it */
};

/* A healthy one, of a shape that the seed chooses. */
struct model model_new(uint64_t seed);
unsigned model_random(struct model *model, unsigned below);
struct ip_addr model_address(unsigned stage, unsigned place);
/* Runs the rounds to their end. The verdict has no evidence left, and needs no freeing. */
struct verdict model_ask_why(struct model *model);
