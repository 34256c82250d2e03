/*
 * The state of one IS-IS router: its circuits, each with one adjacency and its flooding queues, a database
 * for each level, the routes, and when each process is next due. A circuit keeps its slot for life, and sets
 * of circuits are bit masks of slots. A port on a LAN has a circuit for each neighbor. isis.h drives all
 * this; others may read it.
 */
#pragma once

#include <stdio.h>

#include "srv6d/proto/isis/hello.h"
#include "srv6d/proto/isis/routes.h"

enum {
    ISIS_PORT_IP4_MAX = 8
};

/* A port with `isis = yes`. */
struct isis_port {
    uint32_t id;     /* the circuit's, in hellos and LSPs; not zero, and the same after a reload */
    uint32_t handle; /* the caller's, of the port */
    uint32_t metric;
    enum isis_levels levels; /* zero is given for the router's */
    bool is_lan;
    uint8_t priority;
    struct mac_addr mac;
    unsigned hello_interval; /* seconds */
    unsigned mtu;
    struct ip6_addr link_local;
    struct ip_prefix ip4[ISIS_PORT_IP4_MAX]; /* its addresses; FAMILY_NONE after the last */
    struct isis_globals globals;
    struct isis_sid sid;                                         /* its End.X; zero without one */
    struct isis_sid algorithm_sids[ALGORITHMS_MAX];              /* the same, in flexible algorithms */
    struct isis_lan_functions lan_functions[1 + ALGORITHMS_MAX]; /* as in the config */
    struct port_te_config te;
    bool up;
};

/* What a neighbor's last LAN hello of one level said. All zero if it is not heard. */
struct isis_lan_neighbor {
    nanos expires;
    isis_id lan_id;
    uint8_t priority;
    bool is_up;
};

struct isis_adjacency {
    enum isis_state state;
    enum isis_levels levels; /* that it serves while it is up */
    isis_id neighbor;        /* the last one whose hello was accepted; zero if there never was one */
    uint32_t neighbor_circuit;
    /* By family_index(). FAMILY_NONE where an end has no address, and in the second where IS-IS cannot route.
     */
    struct ip_addr addresses[2], next_hops[2];
    struct isis_globals globals;
    bool in_standard_topology, in_ip6_topology;
    const char *shortfall; /* which family its hellos keep off the link, and why; or NULL */
    nanos up_since, expires;
    /* Only on a LAN, where they stand in for `expires`. */
    struct mac_addr mac;
    struct isis_lan_neighbor on_lan[ISIS_LEVEL_COUNT];
};

/* What a circuit has still to send at one level. */
struct isis_flooding {
    nanos csnp_due, csnp_interval;
    VECTOR(isis_id) queue;
    VECTOR(struct isis_version) psnp_entries;
    nanos flood_due, psnp_due, retransmit_due;
};

struct isis_circuit {
    struct isis_port port;
    struct isis_circuit *first, *next; /* of its port. It may be the first itself */
    unsigned slot;
    unsigned place; /* among those of its port */
    struct isis_adjacency adjacency;
    char last_error[200]; /* why it is not up; if it is, why it last fell or what it refuses */
    char last_fall[200];
    bool refusing;           /* the last hello was refused */
    bool is_suspect;         /* BFD has failed, and has not come back */
    bool is_lossy;           /* by measurement, at either end */
    uint32_t measured_delay; /* in microseconds; zero if none is known */
    nanos down_since;        /* when the adjacency last fell, or else the port last came up */
    /* The rest is the port's, and used only in its first circuit. Arrays go by the level's number, less one.
     */
    nanos hello_due, hello_sent;
    isis_id lan_ids[ISIS_LEVEL_COUNT]; /* the LAN's pseudonode; zero until one is elected */
    struct isis_flooding flooding[ISIS_LEVEL_COUNT];
};

/* What a router keeps once for each level that it runs. */
struct isis_level {
    unsigned number;
    struct isis_database database;
    slot_set up;                /* the first circuits of the ports that it floods on */
    struct isis_content passed; /* the locators and prefixes that we announce here for the other level */
    /* The newer copies of our LSPs that others hold, until we have answered them. */
    VECTOR(struct isis_version) superseding;
};

/* A prefix that we announce as unreachable. */
struct isis_lost {
    struct ip_prefix prefix;
    nanos until;
};

struct isis_hooks {
    void (*send)(void *context, const struct isis_circuit *circuit, struct bytes pdu);
    /* It has come up or gone down, or is up and has other next hops. */
    void (*adjacency_changed)(void *context, const struct isis_circuit *circuit);
    void (*route_changed)(void *context, const struct isis_route *route);
    /* An LSP says something else than `old`, which may be NULL, and whose place it has taken. May be NULL. */
    void (*lsp_changed)(void *context, const struct isis_lsp *old, const struct isis_lsp *lsp);
    /* After each SPF, which any change of an LSP's content brings about. */
    void (*topology_changed)(void *context);
    /* A fault of the whole router, in words for the operator. */
    void (*warn)(void *context, const char *text);
    void *context;
};

struct isis_statistics {
    uint64_t received, sent, spf_runs, lsps_originated, lsps_retransmitted, lsps_too_long, adjacency_changes,
        lsp_changes, neighbor_moves;
};

struct isis {
    slot_set up;
    isis_id id;
    struct isis_config settings; /* with no password or keys, which are in `keys` */
    isis_key_list keys;
    /* What we announce, but for links. The topologies in it are not set. */
    struct isis_content own;
    VECTOR(struct ip_prefix) external;
    struct isis_hooks hooks;
    struct isis_circuit *circuits[ISIS_CIRCUITS_MAX]; /* NULL in a free slot */
    unsigned slot_count;
    enum isis_levels runs;
    struct isis_level levels[ISIS_LEVEL_COUNT]; /* by number, less one. One that is not run is empty */
    struct isis_routes routes;
    struct isis_statistics statistics;
    uint64_t random;

    nanos aging_due;
    nanos full_until; /* the database has had to refuse an LSP */
    nanos lifetime_warning_allowed;

    nanos origin_due, originated, origin_hold;
    bool password_changed, overflows;
    bool is_drained; /* so a prefix that another router has too is reached there */
    /* With a higher sequence number than that of a copy from elsewhere, since `reoriginations_since`. */
    unsigned reoriginations;
    nanos reoriginations_since;
    nanos contested_until; /* they have been too many for a restart, so another router has our id */

    prefix_list watched;           /* the routed prefixes whose loss would be announced */
    VECTOR(struct isis_lost) lost; /* oldest first */
    nanos lost_due;

    nanos spf_due, spf_allowed, spf_deadline;
    bool next_hops_changed;
    bool is_attached; /* it runs both levels, and leads out of its area */
};

#define ISIS_EACH_CIRCUIT(circuit, isis)                          \
    for (unsigned slot_ = 0; slot_ < (isis)->slot_count; slot_++) \
        for (struct isis_circuit * (circuit) = (isis)->circuits[slot_]; circuit; (circuit) = NULL)

/* The circuits of one port. */
#define ISIS_EACH_ON_PORT(circuit, first_circuit) \
    for (__typeof__ (&*(first_circuit))(circuit) = (first_circuit); circuit; (circuit) = (circuit)->next)

/* The levels that it runs, level 1 first. `level` is const if `isis` is. */
#define ISIS_EACH_LEVEL(level, isis)                                                               \
    for (__typeof__ (&(isis)->levels[0])(level) = &(isis)->levels[!((isis)->runs & ISIS_LEVEL_1)]; \
         (level) < &(isis)->levels[1 + !!((isis)->runs & ISIS_LEVEL_2)]; (level)++)

/* The highest level that it runs. */
static inline const struct isis_level *isis_top_level(const struct isis *isis)
{
    return &isis->levels[!!(isis->runs & ISIS_LEVEL_2)];
}

static inline const struct isis_algorithms *isis_algorithms_at(const struct isis *isis,
                                                               const struct isis_level *level)
{
    return &isis->routes.algorithms[level->number - 1];
}

/* Did the last SPF reach the node at either level? */
static inline bool isis_reaches(const struct isis *isis, isis_id node)
{
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_lsp *lsp = isis_database_find(&level->database, node);
        if (lsp && isis_lsp_is_reached(lsp))
            return true;
    }
    return false;
}

/* A router's host name, from either level. Or NULL. */
static inline const char *isis_name(const struct isis *isis, isis_id node)
{
    const char *name = isis_database_name(&isis->levels[1].database, node);
    return name ? name : isis_database_name(&isis->levels[0].database, node);
}

/* Sets `last_error`, as printf() would. */
#define isis_circuit_note(circuit, ...) \
    ((void)snprintf((circuit)->last_error, sizeof((circuit)->last_error), __VA_ARGS__))

static inline bool isis_is_multi_topology(const struct isis *isis)
{
    return isis->settings.topology == ISIS_MULTI_TOPOLOGY;
}

static inline bool isis_is_overloaded(const struct isis *isis, nanos now)
{
    return isis->settings.overload || isis->full_until > now;
}

/* Or NULL. */
static inline const struct isis_key *isis_signing_key(const struct isis *isis)
{
    return isis->keys.count ? isis->keys.items : NULL;
}

/* Does this router speak for the LAN of this circuit? */
static inline bool isis_is_designated(const struct isis *isis, const struct isis_circuit *circuit,
                                      unsigned level)
{
    return isis_id_system(circuit->first->lan_ids[level - 1]) == isis->id;
}

static inline bool isis_circuit_serves(const struct isis_circuit *circuit, unsigned level)
{
    return circuit->adjacency.state == ISIS_UP && circuit->adjacency.levels & level;
}

static inline bool isis_circuit_carries_ip6(const struct isis_circuit *circuit)
{
    return circuit->adjacency.state == ISIS_UP &&
           circuit->adjacency.next_hops[family_index(FAMILY_IP6)].family;
}

/*
 * Hellos may pass where IP does not, so a suspect link is only the last resort, as a lossy one is. A LAN has
 * one metric for all its neighbors.
 */
static inline uint32_t isis_circuit_metric(const struct isis_circuit *circuit)
{
    bool is_last_resort = circuit->first->is_lossy;
    ISIS_EACH_ON_PORT(each, circuit->first)
        is_last_resort |= each->is_suspect && each->adjacency.state == ISIS_UP;
    return is_last_resort ? ISIS_LINK_UNUSABLE - 1 : circuit->port.metric;
}

static inline struct isis_first_hops isis_first_hops(const struct isis *isis)
{
    struct isis_first_hops first_hops = {0};
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit->adjacency.state == ISIS_UP) {
            first_hops.circuit_ids[circuit->slot] = circuit->port.id;
            first_hops.neighbors[circuit->slot] = circuit->adjacency.neighbor;
        }
    }
    return first_hops;
}

/* Is its End.X in use? */
static inline bool isis_circuit_has_sid(const struct isis_circuit *circuit)
{
    return isis_circuit_carries_ip6(circuit) && circuit->port.sid.code_point;
}

static inline void isis_send(struct isis *isis, const struct isis_circuit *circuit, struct bytes pdu)
{
    isis->statistics.sent++;
    isis->hooks.send(isis->hooks.context, circuit, pdu);
}

/* RFC 1142 10.1: up to a quarter less. */
static inline nanos isis_jitter(struct isis *isis, nanos interval)
{
    isis->random = hash_mix(isis->random, isis->id);
    return interval - isis->random % (interval / 4);
}

/* What our LSPs should say may have changed. */
static inline void isis_origin_is_stale(struct isis *isis)
{
    isis->origin_due = time_earlier(isis->origin_due, isis->originated + isis->origin_hold);
}
