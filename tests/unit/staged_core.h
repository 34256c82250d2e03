/*
 * A VPN across a simulated core: stages of whole routers, each linked to all of the next, with static routes
 * so that a fault stays. The first stage and the last are the PEs, and a host is behind the last.
 */
#pragma once

#include <jansson.h>

#include "srv6d/lib/time.h"
#include "srv6d/packet/address_text.h"

enum {
    CORE_STAGES_MAX = 5, /* with the two PEs */
    CORE_WIDTH_MAX = 3,
};

struct core_router {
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
    /* Of its errors, and at the far PE of its SID's echo replies too. Zero: no limit. */
    unsigned rate, burst;
    nanos spent_until;
};

struct core {
    uint64_t seed;
    unsigned stages, widths[CORE_STAGES_MAX];
    struct core_router routers[CORE_STAGES_MAX][CORE_WIDTH_MAX];
    unsigned loss_percent; /* each way */
    bool sid_ignores_ping, host_ignores_ping;
    bool pe_errors_come_from_link;
    bool knows_pe; /* its address, as BGP gives it */
};

/* A healthy one, of a shape that the seed chooses. */
struct core core_new(uint64_t seed);
unsigned core_random(struct core *core, unsigned below);
struct address_text core_address(unsigned stage, unsigned place);
/* Starts the network, brings the faults about, and gives the first PE's result. For json_decref(). */
json_t *core_ask_why(struct core *core);
