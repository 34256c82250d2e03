/*
 * A simulated network with sites that have two PEs, and traffic that counts what is lost.
 *
 *     ce (eBGP), and a bundle  ==  pe1, pe2  ==  a ring of p1 to p4  ==  pe3  --  red, lan, wire
 *
 * The bundle has a port of an EVI with two tags, and one of a VPWS with a range. Each PE has links to two
 * routers of the ring. Their metrics and delays come from the seed. pe1 also has a site of its own, `lone`.
 */
#pragma once

#include "sim_rig.h"

struct dual_homed {
    struct sim *sim;
    struct sim_router *pe1, *pe2, *pe3;
    struct timer sending;
    uint64_t random, sent, delivered;
    bool only_lone; /* the traffic is that between `lone` and pe3 instead */
};

/* Settled, with `segment_keys` in both PEs' [segment]. It becomes the test's state, for dual_homed_free(). */
struct dual_homed *dual_homed_new(void **state, uint64_t seed, const char *segment_keys);
int dual_homed_free(void **state);

void dual_homed_start_traffic(struct dual_homed *net);
/* Ends the traffic. Gives the echo requests and replies that did not arrive; negative if some came twice. */
long dual_homed_lost(struct dual_homed *net);
/* Of all the links of a router. */
void dual_homed_set_links(struct sim_router *router, enum sim_link_state state);
