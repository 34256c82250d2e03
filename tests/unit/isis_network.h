/*
 * A network of IS-IS routers in one process, on a clock of its own. Router N has the locator 5f00:0:N::/48,
 * whose function 0 is its End, and whose function e000 + P is the End.X of its port P.
 */
#pragma once

#include "srv6d/proto/isis/isis.h"

enum {
    NETWORK_ROUTERS_MAX = 200,
    NETWORK_PORTS_MAX = 16,
    /* A destination is a router's locator, or this prefix, which several announce. */
    NETWORK_ANYCAST = NETWORK_ROUTERS_MAX,
    NETWORK_DESTINATIONS,
    NETWORK_ANYCAST_METRIC = 7,
    NETWORK_END_X = 0xe000,
    NETWORK_DELAY_MAX = 32 /* milliseconds */
};

enum link_state {
    LINK_WORKS,
    LINK_NO_CARRIER,
    LINK_SILENT
};

struct network_port {
    unsigned far_router, far_port;
    uint32_t metric;
    enum link_state state;
};

struct network_router {
    struct network *network;
    struct isis *isis; /* NULL while it is off */
    isis_id id;
    bool overload, has_anycast;
    bool lacks_usd;                               /* as Linux */
    struct network_port ports[NETWORK_PORTS_MAX]; /* each in the circuit's slot of that number */
    unsigned port_count;
    nanos due;
    struct isis_route routes[NETWORK_DESTINATIONS];
    size_t other_routes_added, other_routes_removed;
    char warning[100];
};

struct network_frame {
    unsigned router, port;
    struct bytes pdu;
};

struct network {
    unsigned seed;
    nanos now;
    struct isis_config settings;
    unsigned lost_percent, repeated_percent, delayed_percent;
    void (*after_each_millisecond)(struct network *network);
    unsigned count;
    struct network_router routers[NETWORK_ROUTERS_MAX];
    VECTOR(struct network_frame) in_flight[NETWORK_DELAY_MAX]; /* by the millisecond of arrival */
    size_t in_flight_count;
};

/* Its routers are off, and have no links. */
struct network *network_new(unsigned seed, unsigned count);
void network_free(struct network *network);
unsigned network_pick(struct network *network, unsigned count);
/* Before the routers start. Does nothing if they are the same, or if either has no port left. */
void network_join(struct network *network, unsigned a, unsigned b, uint32_t metric, uint32_t metric_back);

/* Starts a router, or gives one that runs its present settings. */
void network_start(struct network *network, unsigned number);
void network_start_all(struct network *network);
/* With no word to its neighbors. */
void network_crash(struct network *network, unsigned router);
void network_set_link(struct network *network, unsigned router, unsigned port, enum link_state state);
void network_run(struct network *network, nanos duration);

/* isis_oracle.c, which shares no code with the routers. Each fails the test. */

/* Routers that can reach each other hold the same LSPs of each other. */
void network_check_databases(const struct network *network);
/* Every route has the cost and the first hops of the shortest paths, and a repair path wherever one can be.
 * Returns how many of those have segments. */
size_t network_check_routes(const struct network *network);
/* Whether a packet can go round, or get lost, with the routes as they are at this instant. */
bool network_delivers_everything(const struct network *network);
