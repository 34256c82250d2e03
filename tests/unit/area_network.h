/*
 * A plan of areas, routers and LANs, and the simulated network that runs IS-IS by it. Router N of area A has
 * the locator 5f00:A:N::/48, in hexadecimal, and the area's summary is 5f00:A::/32.
 */
#pragma once

#include "sim_rig.h"

enum {
    AREA_ROUTERS_MAX = 24,
    AREA_PORTS_MAX = 8,
    AREAS_MAX = 4,
    /* A destination is a router's locator, an area's summary, or the default route. */
    TO_FIRST_SUMMARY = AREA_ROUTERS_MAX,
    TO_DEFAULT = TO_FIRST_SUMMARY + AREAS_MAX,
    AREA_DESTINATIONS
};

struct area_port {
    unsigned wire; /* ports with the same one hear each other */
    bool is_lan;
    unsigned levels, metric, priority; /* level 1 is 1, level 2 is 2, and both are 3 */
    struct sim_link *link;
};

struct area_router {
    struct sim_router *simulated;
    unsigned area, levels;
    bool overload, summarizes, leaks;
    struct area_port ports[AREA_PORTS_MAX];
    unsigned port_count;
};

struct area_network {
    struct sim *sim;
    unsigned count;
    struct area_router routers[AREA_ROUTERS_MAX];
};

struct area_tally {
    size_t by_level[3]; /* routes within an area, of level 2, and passed down */
    size_t summaries, defaults, over_lans, delivered, repairs;
};

/*
 * area_oracle.c, which shares no code with the routers. It fails the test unless every router has exactly the
 * routes that RFC 1195 and 5302 give it, no packet can go round, and each repair path leaves by another port.
 */
void area_network_check(const struct area_network *network, struct area_tally *tally);
