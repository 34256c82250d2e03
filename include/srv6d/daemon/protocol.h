/*
 * A routing protocol's place in the daemon. Its driver has the timers and the sockets, and hands the protocol
 * itself bytes and the time. The protocol gives its routes to the rib, which the daemon publishes before the
 * loop next sleeps. All of this runs on the control loop.
 */
#pragma once

#include "srv6d/base/problem.h"
#include "srv6d/forward/forwarder.h"

struct daemon;

/* All but `open` and `close` may be NULL. */
struct routing_protocol {
    /* Once, before any config is known. The result is each other call's `driver`. Opens and starts nothing.
     */
    void *(*open)(struct daemon *daemon);
    /* At start and at each reload: opens what this config needs, beside what runs. */
    bool (*prepare)(void *driver, const struct description *description, struct problem *problem);
    /* The config is not taken up after all. This may come without a `prepare`. */
    void (*abort)(void *driver);
    /*
     * daemon->router is new, and workers do not see it yet: drop pointers into the old one, which is still
     * whole, and put automatic SIDs back. Nothing may be sent.
     */
    void (*adopt)(void *driver);
    /* Workers have the new router. */
    void (*start)(void *driver);
    /* A port is new, or its state or MTU has changed. */
    void (*port_changed)(void *driver, const struct port *port);
    /* An interface of the daemon's own namespace may have changed. With index zero, any may have. */
    void (*link_changed)(void *driver, int index);
    /* A BFD session has come up or gone down, or a route has got one. */
    void (*next_hops_changed)(void *driver);
    void (*report)(void *driver, const struct report *report, struct bytes packet);
    /* The daemon is about to end, and can still send. */
    void (*stop)(void *driver);
    /* The router, if there ever was one, is still there. */
    void (*close)(void *driver);
};

/* Each makes that call of every protocol. */
void protocols_open(struct daemon *daemon);
bool protocols_prepare(struct daemon *daemon, const struct description *description, struct problem *problem);
void protocols_abort(struct daemon *daemon);
void protocols_adopt(struct daemon *daemon);
void protocols_start(struct daemon *daemon);
void protocols_port_changed(struct daemon *daemon, const struct port *port);
void protocols_link_changed(struct daemon *daemon, int index);
void protocols_next_hops_changed(struct daemon *daemon);
void protocols_report(struct daemon *daemon, const struct report *report, struct bytes packet);
void protocols_stop(struct daemon *daemon);
void protocols_close(struct daemon *daemon);
