/*
 * A feature is one part of a router, such as a routing protocol. The node tells each of them, in the order of
 * its list, of whatever happens; a feature gives its routes to the rib, which the node publishes. All of this
 * runs on the control loop, but for `run_data_plane`.
 */
#pragma once

#include "srv6d/command/command.h"
#include "srv6d/node/host.h"

struct alarm_list;
struct node;

typedef void handler(const struct request *request);

struct feature_command {
    enum command_id id;
    handler *serve; /* NULL ends a list */
};

/* Any member may be NULL. */
struct feature {
    /* Once, before any config is known. The result is each other call's `state`; without this it is the node.
     */
    void *(*open)(struct node *node);
    /* At start and at each reload: opens what this config needs, beside what runs. */
    bool (*prepare)(void *state, const struct config *config, struct problem *problem);
    /* The config is not taken up after all. This may come without a `prepare`. */
    void (*abort)(void *state);
    /*
     * node->router is new, and packets do not see it yet: drop pointers into the old one, which is still
     * whole, and put automatic SIDs back. Nothing may be sent.
     */
    void (*adopt)(void *state);
    /* Packets go by the new router. */
    void (*start)(void *state);
    /* At the end of each of the node's turns, once the rib is published. Says when to have a turn at the
     * latest. */
    nanos (*run)(void *state);
    /* Work that must not wait for the control loop. It queues packets, and says when to run again. */
    nanos (*run_data_plane)(void *state, struct forwarder *forwarder);
    /* As node_longest_wait(). */
    nanos (*longest_wait)(void *state);
    /* The router is about to end, and can still send. */
    void (*stop)(void *state);
    /* Nothing forwards any more. The router, if there ever was one, is still there. */
    void (*close)(void *state);

    /* A port is new, or its state or MTU has changed. */
    void (*port_changed)(void *state, const struct port *port);
    /* A BFD session has come up or gone down, or a route has got one. */
    void (*next_hops_changed)(void *state);
    /* The node's `is_drained` has changed. */
    void (*drain_changed)(void *state);
    /* Another feature is about to free its instance. */
    void (*instance_ends)(void *state, const void *instance);
    void (*report)(void *state, const struct report *report, struct bytes packet);

    /* The protocol itself, such as BGP's speaker. NULL while the config does not ask for it. */
    void *(*instance)(void *state);
    const struct feature_command *commands;
    /* Calls alarm_raise() for all that is wrong now. It is asked often, so it walks no table of routes. */
    void (*alarms)(void *state, struct alarm_list *list);
    /* In the Prometheus text format. Only called while there is an instance. */
    void (*print_metrics)(FILE *out, const void *instance, const struct router *router);
};

/* In the order in which they hear of things. A feature may use those before it. Ends with NULL. */
typedef const struct feature *const feature_list[];
