/*
 * Turns shortest paths into the routes of prefixes. For each level and topology it builds the graph, runs
 * SPF, and gives each prefix the first hops toward the nearest routers that advertise it. A prefix whose
 * first hops can fail together gets a repair path. The locators of each flexible algorithm get the same, on
 * its view of the graph. The routes are kept between runs, and only those that differ are published.
 */
#pragma once

#include "srv6d/proto/isis/algorithms.h"
#include "srv6d/rib/link_state/repair.h"

/* With no first hop, no repair path and nothing to discard, the route is gone. */
struct isis_route {
    slot_set first_hops;
    struct ip_prefix prefix;
    uint32_t metric, repair_metric;
    uint8_t level;             /* whose database it comes from */
    bool is_down;              /* it is of level 1, and was passed down from level 2 or leads there */
    bool is_discard;           /* for a summary of ours, or what is announced as unreachable */
    struct repair_path repair; /* only where one failure can take all the first hops */
};

struct isis_routes {
    struct hash_table table;
    struct isis_algorithms algorithms[ISIS_LEVEL_COUNT]; /* by level, less one */
    void (*changed)(void *context, const struct isis_route *route);
    void *context;
};

/* By slot. Zero where no adjacency is up. */
struct isis_first_hops {
    uint32_t circuit_ids[ISIS_CIRCUITS_MAX];
    isis_id neighbors[ISIS_CIRCUITS_MAX];
};

/* What the computation needs to know of this router. */
struct isis_spf_root {
    isis_id id;
    const struct isis_database *databases[ISIS_LEVEL_COUNT]; /* by level, less one; NULL if it is not run */
    bool multi_topology, ti_lfa;
    enum protection protection;
    struct algorithm_set algorithms; /* that it is to take part in */
    struct isis_first_hops first_hops;
    prefix_list summaries;
    bool is_overloaded;
    slot_set with_next_hop[2]; /* by family_index() */
    bool publish_all;          /* a next hop has another address, so unchanged routes are published too */
};

void isis_routes_init(struct isis_routes *routes, void (*changed)(void *, const struct isis_route *),
                      void *context);
/* Also leaves each node's `hops` in the databases. */
void isis_routes_compute(struct isis_routes *routes, const struct isis_spf_root *root);
/* What the last computation chose. NULL if it has no route to the prefix, as to one of our own. */
const struct isis_route *isis_routes_find(const struct isis_routes *routes, const struct ip_prefix *prefix);
/* Takes a circuit out of every route at once. False if that leaves one of them with no path. */
bool isis_routes_lose(struct isis_routes *routes, unsigned slot);
void isis_routes_withdraw(struct isis_routes *routes);
/* Withdraws those that are left. */
void isis_routes_free(struct isis_routes *routes);
