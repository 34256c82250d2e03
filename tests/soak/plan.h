/*
 * A random network as plain data: what is wired to what, what the configs say at present, and what is broken.
 * The configs are written from it, and so is what the checks expect. It knows nothing of the routers' code.
 */
#pragma once

#include <stdio.h>

#include "sim/link.h"

enum {
    CORE_MAX = 8,
    ROUTERS_MAX = CORE_MAX + 3, /* the rest are CEs */
    VPNS_MAX = 7,
    HOSTS_MAX = 48,
    LEGS_MAX = 2,
    SWITCH_PORTS_MAX = 4,
    WIRES_MAX = 3 * CORE_MAX + SWITCH_PORTS_MAX + HOSTS_MAX * (LEGS_MAX + 1),
    SERVICES_MAX = 2 * HOSTS_MAX * LEGS_MAX,
    NAME_SIZE = 16,
    MAC_AGING = 90,  /* seconds: longer than a settling, so that a stale MAC would show */
    PROTECTIONS = 3, /* link, node and srlg */
    METRICS = 3,     /* delay, te and igp */
    ATTRIBUTE_SETS = 12,
    SUMMARY_LENGTH = 36, /* of an area's locators */
    LOCATOR_LENGTH = 48,
};

#define SWITCH_NAME "switch"

struct plan_router {
    char name[NAME_SIZE];
    unsigned number; /* from 1, in its addresses */
    bool is_on, is_reflector, is_compressed, has_ti_lfa;
    unsigned devices, locator;
    unsigned area; /* zero at level 2 alone; else the number of its area's first border */
    bool is_border, summarizes, announces_unreachable, leaks;
    bool follows_definition; /* of the algorithm, and announces none */
    unsigned protection;
    unsigned keys[2];              /* it signs with the first */
    const struct plan_host *ce_of; /* NULL in the core */
};

struct plan_end {
    struct plan_router *router; /* NULL at a host or the switch */
    char node[NAME_SIZE], device[NAME_SIZE];
    /* Of a core link. */
    bool has_port;
    unsigned metric, priority; /* the second is zero for the default */
};

/* A link. To a site, ends[0] is the PE's, and to the switch it is the router's. */
struct wire {
    struct plan_end ends[2];
    bool is_core, is_lan, has_bfd, is_lossy;
    bool is_excluded;                /* from the algorithm, by an affinity */
    bool is_measured;                /* its delay is not written */
    unsigned only_level, attributes; /* the second picks its delay, TE metric, affinity and risk group */
    nanos delay;
    unsigned mtu;
    enum sim_link_state state;
};

enum service_kind {
    SERVICE_VRF,
    SERVICE_EVI,
    SERVICE_VPWS
};

/* One section of one PE. */
struct service {
    struct plan_router *router;
    enum service_kind kind;
    unsigned number;            /* in its name */
    unsigned vpn;               /* in its route target */
    bool is_present, is_pinned; /* the second: other things depend on it, so it keeps its target and stays */
    const struct service *irb;  /* the VRF that routes for an EVI, or NULL */
    unsigned wire_end;          /* of a VPWS: 0 or 1 */
};

/* A host's port on a PE. */
struct leg {
    struct service *service;
    struct wire *wire;
    char port[NAME_SIZE];
    bool has_port;
};

/* A stand-in host. It is on a PE, on an Ethernet segment of two, on either of two, or behind a CE that is on
 * one or two. */
struct plan_host {
    unsigned index;
    struct leg legs[LEGS_MAX];
    size_t leg_count;
    unsigned vlan,
        subnet; /* the second tells it from its neighbors in the VPN, and not from other VPNs' hosts */
    bool is_tun, has_route, is_single_active, has_hrw, has_ac_df;
    const struct leg *place; /* of a host that moves between its legs: where it is. Else NULL */
    struct plan_router *ce;
    struct wire *ce_lan;
};

struct plan {
    uint64_t random;
    struct plan_router routers[ROUTERS_MAX];
    struct wire wires[WIRES_MAX];
    struct service services[SERVICES_MAX];
    struct plan_host hosts[HOSTS_MAX];
    size_t core_count, router_count, core_wire_count, wire_count, service_count, host_count;
    unsigned vpn_count, hello_interval;
    enum service_kind vpn_kinds[VPNS_MAX]; /* an L3VPN may have an EVI too */
    bool has_reflectors, is_multi_topology, is_asymmetric, has_keys, has_policies, has_algorithm;
    bool has_areas; /* and all else that plan_add_areas() gives, though chance may have made no area */
    unsigned algorithm_metric;
    struct wire *first_to_switch; /* or NULL. The rest of the core's wires lead there too */
};

#define PLAN_EACH(item, array, count) \
    for (__typeof__ (&(array)[0])(item) = (array); (item) < (array) + (count); (item)++)

/* From 0 to one less than `bound`. */
static inline unsigned draw(uint64_t *random, size_t bound)
{
    if (!bound)
        abort();
    return (unsigned)(sim_random(random) % bound);
}

static inline bool chance(uint64_t *random, unsigned percent)
{
    return draw(random, 100) < percent;
}

static inline bool runs_level_2(const struct plan_router *router)
{
    return !router->area || router->is_border;
}

/* Its digits are read as hexadecimal ones, so an area's locators share their first 36 bits. */
static inline unsigned first_locator(const struct plan_router *router)
{
    return 1000 * router->area + router->number;
}

static inline bool leads_to_switch(const struct wire *wire)
{
    return wire->is_core && !wire->ends[1].router;
}

/* The wire that has the settings which all routers on this one's link must share. */
static inline const struct wire *link_of(const struct plan *plan, const struct wire *wire)
{
    return leads_to_switch(wire) ? plan->first_to_switch : wire;
}

static inline enum service_kind host_kind(const struct plan_host *host)
{
    return host->legs[0].service->kind;
}

static inline unsigned host_vpn(const struct plan_host *host)
{
    return host->legs[0].service->vpn;
}

static inline bool host_has_segment(const struct plan_host *host)
{
    return host->leg_count > 1 && !host->ce && !host->place;
}

/* For free(). */
struct plan *plan_new(uint64_t seed);
/* areas.c. Gives a plan of level 2 alone areas, LANs and keys, and moves the links that areas do not allow.
 */
void plan_add_areas(struct plan *plan, uint64_t seed);
/* Could the service take that VPN's target, with no address used twice there? */
bool plan_may_move(const struct plan *plan, const struct service *service, unsigned vpn);

/* The lowest from `first` on that no host of that kind has in the VPN. */
unsigned plan_free_subnet(const struct plan *plan, enum service_kind kind, unsigned vpn, unsigned first);

/* configs.c */

struct plan_address {
    char text[32];
};

struct plan_address plan_address(const struct plan_router *router);
/* It holds the addresses of all routers. */
const char *plan_core_prefix(const struct plan *plan);
/* For free(). */
char *plan_config(const struct plan *plan, const struct plan_router *router);
void plan_write_lab(const struct plan *plan, FILE *out);
/* Opens a file of the lab for writing, or ends the process. */
FILE *lab_file_create(const char *folder, const char *name, const char *suffix);

/* graph.c */

/* Routers that have each other's VPN routes are in the same part. Zero is for one that is off. */
struct parts {
    unsigned of[CORE_MAX];
    bool is_alone[CORE_MAX]; /* it has no session in the core */
};

struct parts plan_parts(const struct plan *plan);
/* Are both on, and joined by some chain of links? */
bool plan_joins(const struct plan *plan, const struct plan_router *one, const struct plan_router *other);
/*
 * Links join two routers of one area, or of level 2, and that level or the algorithm in it does not. IS-IS
 * does not mend that, and which packets then arrive depends on their hashes.
 */
bool plan_is_split(const struct plan *plan);
/* Is it configured, and does all on its way to the host work? */
bool leg_works(const struct plan_host *host, const struct leg *leg);
