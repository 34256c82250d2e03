/*
 * A plan of routers and links, and the simulated network that runs IS-IS by it. Router N has the locator
 * 5f00:0:N::/48, with N in hexadecimal, whose function 0 is its End.
 */
#pragma once

#include "sim_rig.h"
#include "srv6d/proto/isis/isis.h"

enum {
    NETWORK_ROUTERS_MAX = 200,
    NETWORK_PORTS_MAX = 16,
    NETWORK_SEGMENTS_MAX = 8,
    /* A destination is a router's locator, or this prefix, which several announce. */
    NETWORK_ANYCAST = NETWORK_ROUTERS_MAX,
    NETWORK_DESTINATIONS,
    NETWORK_ANYCAST_METRIC = 7,
};

struct network_port {
    unsigned far_router, far_port;
    uint32_t metric;
    struct sim_end *end;
    struct ip6_addr end_x;
};

/* What IS-IS has put into a router's rib for one destination. */
struct network_route {
    unsigned first_hops; /* a bit for each port */
    uint32_t metric;
    struct network_repair {
        bool exists;
        unsigned port, segment_count;
        uint32_t metric;
        struct ip6_addr segments[NETWORK_SEGMENTS_MAX];
    } repair;
};

struct network_router {
    struct sim_router *simulated;
    isis_id id;
    bool overload, has_anycast;
    bool lacks_usd; /* as Linux; it lasts until a port changes */
    struct network_port ports[NETWORK_PORTS_MAX];
    unsigned port_count;
    struct network_route routes[NETWORK_DESTINATIONS]; /* as of network_read_routes() */
    char warning[100];                                 /* the last error in its log */
};

struct network {
    struct sim *sim;
    struct rig_weather weather;
    unsigned seed;
    bool is_multi_topology, has_password;
    unsigned lost_percent, repeated_percent, delayed_percent;
    unsigned count;
    struct network_router routers[NETWORK_ROUTERS_MAX];
};

/* Its routers are off, and have no links. */
struct network *network_new(unsigned seed, unsigned count);
void network_free(struct network *network);
unsigned network_pick(struct network *network, unsigned count);
/* Before the routers start. Does nothing if they are the same, or if either has no port left. */
void network_join(struct network *network, unsigned a, unsigned b, uint32_t metric, uint32_t metric_back);

/* Starts a router, or reloads one that runs with its present settings. */
void network_start(struct network *network, unsigned number);
void network_start_all(struct network *network);
/* With no word to its neighbors, whose links keep their carrier. */
void network_crash(struct network *network, unsigned number);
void network_set_link(struct network *network, unsigned router, unsigned port, enum sim_link_state state);
/* NULL while the router is off. */
struct isis *network_isis(const struct network *network, unsigned number);
void network_read_routes(struct network *network);

/* isis_oracle.c, which shares no code with the routers. Each fails the test. */

/* Routers that can reach each other hold the same LSPs of each other. */
void network_check_databases(const struct network *network);
/* Every route has the cost and the first hops of the shortest paths, and a repair path wherever one can be.
 * Returns how many of those have segments. */
size_t network_check_routes(struct network *network);
/* Whether a packet can go round, or get lost, with the routes as they are at this instant. */
bool network_delivers_everything(struct network *network);
