/* The simulator's host for one node: its config, its state, its devices and its turns. */
#pragma once

#include "link.h"
#include "srv6d/config/config.h"
#include "srv6d/lib/byte_queue.h"
#include "srv6d/node/node.h"
#include "srv6d/packet/ip.h"
#include "transport.h"

struct sim_router {
    struct sim *sim;
    char *name;
    size_t index;      /* in the sim's list */
    struct node *node; /* NULL while it has no power */
    bool is_losing_power;

    /* What it reads at each start and reload. Its `recall` and `context` are filled in then. */
    struct config_source config;
    bool has_state_directory; /* so it keeps its state whether or not the config says `state` */
    struct ledger *ledger;
    bool is_drained; /* part of its state too */
    /* For a router from a snapshot. `amend` may be NULL, and else edits each config that has been read. */
    const struct feature *const *features;
    void (*amend)(const struct sim_router *router, struct config *config);
    const void *original; /* what it is a likeness of, for those two */

    VECTOR(struct sim_end *) ends;    /* all that have its name */
    VECTOR(struct sim_end *) devices; /* as the config's */
    struct sim_transport transport;
    struct byte_queue reports;
    nanos punts_due; /* the turn that takes, or took, the latest of the protocols' frames */
    struct timer turn, data_plane_turn;
    uint64_t random;
    nanos change_told; /* the node's last change that the watcher has heard of */

    char last_logged[256];
    nanos logged_at;
};

/* It is plugged into every end that has its name, so the links come first. It has no power yet. The sim owns
 * it. */
struct sim_router *sim_router_new(struct sim *sim, const char *name);
void sim_router_free(struct sim_router *router);
/* NULL if there is none. */
struct sim_router *sim_router_named(const struct sim *sim, const char *name);
/* The one that is plugged in there, or NULL. */
struct sim_router *sim_router_at(const struct sim_end *end);
/* Copies both. Without a `text`, `path` is a file. It takes effect at the next start or reload. */
void sim_router_set_config(struct sim_router *router, const char *path, const char *text);

/* A new start. False after writing the config's errors. A device that has no link gets one that leads
 * nowhere. */
bool sim_router_power_on(struct sim_router *router, FILE *errors);
/* Nobody is told, but its links lose their carrier. Its clients must be closed. */
void sim_router_power_off(struct sim_router *router);
bool sim_router_reload(struct sim_router *router, FILE *errors);
/* Has it send an ICMP message of its own, by the routes of a VRF. */
void sim_router_send_icmp(struct sim_router *router, struct vrf *vrf, struct ip_fields fields,
                          struct bytes message);
/* After anything else has been given to its node, such as a client's input. */
void sim_router_wake(struct sim_router *router);
