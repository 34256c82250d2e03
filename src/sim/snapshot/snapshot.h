/* One snapshot in memory, checked against its own config, and the IS-IS database that all of them add to. */
#pragma once

#include <jansson.h>

#include "srv6d/config/config.h"
#include "srv6d/proto/bgp/wire/attributes.h"
#include "srv6d/proto/isis/content.h"

struct snapshot_neighbor {
    struct ip_addr address;
    struct mac_addr mac;
};

struct snapshot_bfd {
    struct ip_addr peer;
    bool is_up;
    unsigned interval; /* milliseconds */
};

struct snapshot_adjacency {
    bool is_up;
    uint32_t circuit; /* zero if the port does not run IS-IS */
    isis_id neighbor; /* the last one that was heard, or zero */
    uint32_t neighbor_circuit;
    uint32_t metric;        /* as it is announced; zero if it is not */
    address_list addresses; /* the neighbor's */
    char *last_error;
};

struct snapshot_port {
    struct snapshot *snapshot;
    const struct port_config *config;
    bool has_carrier;
    unsigned device_mtu; /* zero if it is not known */
    double delay_ms;     /* one way; zero if it was not measured */
    unsigned loss_percent;
    struct mac_addr mac;
    struct ip_addr link_local;
    struct snapshot_adjacency adjacency;
    VECTOR(struct snapshot_adjacency) lan; /* one for each neighbor of a port on a LAN */
    VECTOR(struct snapshot_neighbor) neighbors;
    VECTOR(struct snapshot_bfd) bfd;

    /* What the replica makes of it. */
    struct device *device; /* NULL for an IRB port */
    bool is_linked;        /* to a simulated router */
};

/* Routes of one family that came with the same attributes. */
struct route_group {
    struct bgp_values values;
    uint32_t med;
    struct bytes as_path; /* as on the wire; from malloc */
    community_list communities;
    bool is_refused;
    prefix_list prefixes; /* at least one */
};

struct snapshot_peer {
    struct snapshot *snapshot;
    const struct bgp_peer_config *config;
    struct ip_addr address;
    struct snapshot_port *port; /* NULL if it is beyond the core */
    struct ip_addr via;         /* zero if it is on the port's link */
    bool is_up;
    char *last_error;
    /* Of a session. */
    struct ip_addr local_address, router_id;
    uint32_t as;
    unsigned hold_time, families;
    bool was_sent_routes, reflects;
    VECTOR(struct route_group) routes;

    bool is_simulated; /* the replica has a router for its far end */
};

struct snapshot {
    char *path;
    int64_t time;
    bool is_drained;
    char *config_text;
    struct config *config;
    struct ledger *allocations;
    VECTOR(size_t) control_routes; /* their places among the config's route lines, rising */
    struct snapshot_port *ports;   /* as the config's */
    VECTOR(struct snapshot_peer) peers;

    struct likeness *likeness;
};

/* A router or a LAN of the database, with its fragments merged. */
struct database_node {
    isis_id id;
    uint64_t sequences; /* the sum of its fragments' */
    enum isis_levels levels;
    bool is_reached, is_attached, overload, ip6_overload;
    struct isis_content content;

    struct likeness *likeness; /* its own snapshot's or a stand-in's; NULL if it is left out */
};

/* By id. Of each node it has the newest copy that a router could reach. */
typedef VECTOR(struct database_node) database;
typedef VECTOR(struct snapshot *) snapshot_list;

/* document.c. NULL with a problem. Errors in the config have gone to stderr by then. */
struct snapshot *snapshot_from_json(const char *path, const json_t *document, database *nodes,
                                    struct problem *problem);
void snapshot_free(struct snapshot *snapshot);

/* database.c */
struct parser;
void database_add(database *nodes, struct parser *parser, const json_t *document);
/* After the last snapshot. Until then a node is there once for each level. */
void database_merge_levels(database *nodes);
/* NULL if there is none. */
struct database_node *database_find(const database *nodes, isis_id id);
/* The topology in which it routes a family. */
uint16_t database_node_topology(const struct database_node *node, unsigned family);
void database_free(database *nodes);

/* folder.c. In the order of their files' names; other files' names go to `skipped`. False after the errors.
 */
bool folder_read(const char *folder, snapshot_list *snapshots, database *nodes, json_t *skipped);

static inline isis_id snapshot_system_id(const struct snapshot *snapshot)
{
    return snapshot->config->isis ? isis_id_get(snapshot->config->node.system_id.bytes, ISIS_SYSTEM_ID_LENGTH)
                                  : 0;
}

static inline bool port_is_in_core(const struct port_config *port)
{
    return port->vrf && !port->vrf->index && port->trusted;
}

#define EACH_PORT(port, snapshot)                           \
    for (struct snapshot_port * (port) = (snapshot)->ports; \
         (port) < (snapshot)->ports + (snapshot)->config->ports.count; (port)++)
