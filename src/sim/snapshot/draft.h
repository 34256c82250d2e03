/*
 * A replica while it is put together. Each router has devices, and devices that lead to each other are joined
 * into sets. In the end a set of two is a link, and a larger one a LAN.
 */
#pragma once

#include "snapshot.h"
#include "srv6d/sim/snapshot/replica.h"

#define SILENT_LINKS "links that had a carrier and no adjacency or session, and are silent until 'link up'"

enum {
    DEVICE_NAME_SIZE = 16
};

struct device {
    struct likeness *router;
    char *name;
    struct device *joined; /* toward the one that stands for its set; NULL at that one */
    unsigned mtu;
    double delay_ms; /* zero if it is not known */
    bool lacks_carrier, is_silent;
    size_t ports, linked_ports;
};

/* A port of a stand-in. */
struct stand_in_port {
    struct device *device;           /* which has the port's name */
    const struct snapshot_port *far; /* NULL toward another stand-in */
    prefix_list addresses;
    uint32_t metric;
    const struct isis_sid *sid;                            /* its End.X, or NULL */
    const struct isis_sid *algorithm_sids[ALGORITHMS_MAX]; /* the same, in flexible algorithms */
    const struct link_attributes *attributes;              /* or NULL */
    struct ip_addr far_link_local;
};

struct likeness {
    char *name;
    size_t index;
    const struct snapshot *snapshot; /* NULL for a stand-in, which has the rest */
    char *config_text;
    VECTOR(struct stand_in_port) ports;
    const struct database_node *node;        /* that it stands in for, or NULL */
    VECTOR(struct snapshot_peer *) sessions; /* whose far end it is, in the order of its [peer] sections */
};

struct replica {
    snapshot_list snapshots;
    database nodes;
    VECTOR(struct likeness *) routers;
    VECTOR(struct device *) devices;
    json_t *names; /* a set of the nodes' */
    json_t *lab;
    /* For each remark, the list of things that it is true of. */
    json_t *remarks;
};

/* draft.c */

/* A name that is like this one, fit for an event, and not yet a node's. For free(). */
char *draft_node_name(struct replica *replica, const char *wanted);
struct likeness *draft_add_router(struct replica *replica, const char *name);
struct device *draft_add_device(struct replica *replica, struct likeness *router, const char *name);
struct device *device_set(struct device *device);
void devices_join(struct device *one, struct device *other);
void port_mark_linked(struct snapshot_port *port);
/* Adds a thing to the sentence of `unmodelled` that begins with the remark. */
__attribute__((format(printf, 3, 4))) void draft_remark(struct replica *replica, const char *remark,
                                                        const char *format, ...);

struct end_text {
    char text[128];
};

/* NODE:DEVICE, as an event names it. */
struct end_text end_text(const struct device *device);
bool addresses_have(const address_list *list, const struct ip_addr *address);
/* Would a config take a route to it? */
bool prefix_can_be_routed(const struct ip_prefix *prefix);
bool port_has(const struct snapshot_port *port, const struct ip_addr *address);
/* The address with the length of the port's subnet that holds it; without one, as a host. */
struct ip_prefix port_place_address(const struct snapshot_port *port, const struct ip_addr *address);

/* stand_in_port.c. Both give the new port, which lasts until the router gets another. */

struct stand_in_port *stand_in_port_toward(struct replica *replica, struct likeness *router,
                                           const char *far_name);
/* It is joined to that port. */
struct stand_in_port *stand_in_port_facing(struct replica *replica, struct likeness *router,
                                           struct snapshot_port *far);
void stand_in_port_add_address(struct stand_in_port *port, struct ip_prefix address);
bool stand_in_ports_have(const struct likeness *router, const struct ip_addr *address);
/* The port whose link has this subnet, as the snapshot at its other end says. Or NULL. */
const struct stand_in_port *stand_in_port_on(const struct likeness *router, const struct ip_prefix *subnet);
/* Its section, to which the caller may add. */
void stand_in_port_print(FILE *out, const struct stand_in_port *port);
/* The start of a config: [node], with those addresses and a made-up IPv6 one if they lack that. */
void stand_in_print_node(FILE *out, const struct likeness *router, const address_list *addresses);
/* A [peer] for the far end of a session, without `import` and `export`. */
void stand_in_print_peer(FILE *out, size_t index, const struct snapshot_peer *session, const char *port);

/* The AS that the peer knew the router by. */
static inline uint32_t session_local_as(const struct snapshot_peer *session)
{
    return session->config->local_as ? session->config->local_as : session->snapshot->config->bgp->as;
}

/* peer_stand_in.c. Did the peer have these routes from a router that has a snapshot? */
bool route_is_passed_on(const struct likeness *router, const struct snapshot_peer *session,
                        const struct route_group *group);

/* The steps, in their order. */
void wire_snapshots(struct replica *replica);
void add_isis_stand_ins(struct replica *replica);
void add_peer_stand_ins(struct replica *replica);
void write_links(struct replica *replica);
void write_remarks(struct replica *replica);
