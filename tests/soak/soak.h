/*
 * One seed of the soak: a random network (plan.c), rounds of random events (events.c), and after each round
 * the checks on its packets (traffic.c) and on its tables (tables.c). The first check that fails ends the
 * process.
 */
#pragma once

#include <jansson.h>

#include "plan.h"
#include "sim/stand_in.h"

struct totals {
    uint64_t networks, events, tables, pairs, broadcasts, deliveries;
    uint64_t routes, losses; /* in networks with areas */
    uint64_t whole;          /* times that a network had nothing broken, and so was to have no alarm */
    uint64_t digest;         /* of every frame, log line and table, in order and with its time */
};

/* What has become of the packet that is being checked, by host. */
struct sightings {
    uint32_t serial;
    unsigned requests[HOSTS_MAX], answers[HOSTS_MAX];
};

/* A plan that runs. Its links and routers are in the plan's order. */
struct network {
    struct soak *soak;
    struct sim *sim;
    bool is_fresh; /* only there to be compared with */
    struct sightings sightings;
    struct timer chatter;
    nanos chatter_until;
    uint64_t random; /* of the chatter */
};

struct soak {
    uint64_t seed;
    struct plan *plan;
    struct network *network;
    struct totals *totals;
    /* A bit for each VPN that a packet of this one may reach: itself, and while the news of a changed target
     * spreads, the other VPN of that service. */
    unsigned reach[VPNS_MAX];
    /* Where the lab and the script are written; NULL unless a failure is being repeated. */
    const char *folder;
    FILE *script;
    nanos script_time;
    unsigned configs_written;
    bool logs;
};

/* record.c. These write nothing without a folder. */

void record_start(struct soak *soak);
/* A line of the script, after the wait that leads up to it. */
__attribute__((format(printf, 2, 3))) void record_line(struct soak *soak, const char *format, ...);
void record_config(struct soak *soak, const struct plan_router *router, const char *text);
__attribute__((format(printf, 2, 3), noreturn)) void network_fail(const struct network *network,
                                                                  const char *format, ...);

/* network.c */

/* Starts the plan as it stands. With `earlier`, each router has the state that it has there. */
struct network *network_start(struct soak *soak, const struct network *earlier);
void network_free(struct network *network);
void network_settle(struct network *network);
struct sim_router *network_router(const struct network *network, const struct plan_router *router);
struct sim_link *network_link(const struct network *network, const struct wire *wire);
/* Where the host sends and receives for that leg. NULL if no such site is there. */
struct sim_site *network_site(const struct network *network, const struct plan_host *host,
                              const struct leg *leg);
/* After a start or a reload: gives the hosts of EVIs and VPWS addresses that other VPNs use too. */
void network_address_hosts(struct network *network);

/* events.c */

/* One event, or several in quick succession. It leaves no link lossy, and no level split. */
void events_throw_round(struct soak *soak);
/* Of a router that is on. False, and nothing happens, if that would split a level. */
bool events_cut_power(struct soak *soak, struct plan_router *router);
void events_restore_power(struct soak *soak, struct plan_router *router);

/* levels.c. For a settled network with areas. */

/* Each router must have just the routes to the others that summaries and leaks leave it. */
void levels_check(struct network *network);
/* Each router of level 1 fails for a while, and just those must hear of it whom the borders tell. */
void levels_check_loss(struct network *network);

/* traffic.c */

/* Fails if the frame takes a packet out of its VPN. */
void traffic_watch_frame(struct network *network, const struct sim_end *from, struct bytes frame);
void traffic_watch_delivery(void *context, const struct sim_site *site, struct bytes packet);
/* For a while from now, random hosts send to random addresses. */
void traffic_chatter(struct network *network);
/* In a settled network: hosts that are connected talk, and a broadcast reaches each once. */
void traffic_check(struct network *network);
/* Each host of an EVI tells its addresses, so that the MAC tables do not depend on earlier traffic. */
void traffic_renew_macs(struct network *network);

/* tables.c */

void tables_compare(struct network *network, struct network *fresh);
/* The network that is made from snapshots of the first must be like the second, whose hosts have been quiet.
 */
void tables_compare_replica(struct network *network, struct network *fresh);

/* alarms.c. For a settled network. */

/* With nothing broken there is none, and whatever is broken, nothing is a duplicate or a mismatch. */
void alarms_check(struct network *network);
