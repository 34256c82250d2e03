/*
 * A network of whole routers in one process, on a virtual clock. Everything that happens is a timer in one
 * heap: a frame that arrives, a node's turn, a retransmission. The clock jumps from each to the next, and all
 * chance comes from the seed, so a run can be repeated.
 */
#pragma once

#include "srv6d/lib/timer.h"
#include "srv6d/node/host.h"

/* The tables take time zero for "never yet", so the clock starts later. */
#define SIM_START (3600 * SECOND)

struct sim_end;
struct sim_link;
struct sim_router;
struct sim_site;

/* Each may be NULL. */
struct sim_observer {
    void (*log)(void *context, const struct sim_router *router, enum log_level level, const char *text);
    /* Each frame that an end sends, before the link can lose it. */
    void (*frame)(void *context, const struct sim_end *from, struct bytes frame);
    void *context;
    /* Each IP packet that a stand-in host takes as its own, before it answers. */
    void (*delivery)(void *context, const struct sim_site *site, struct bytes packet);
};

/* While one is set, what is sent goes to it and not onto the links, and it picks among equal paths. */
struct sim_tap {
    void (*take)(void *context, struct sim_end *from, struct bytes frame);
    size_t (*choose)(void *context, size_t count);
    void *context;
};

/* Each may be NULL. */
struct sim_watcher {
    /* It has changed a route or had an event, in the turn that has just ended. */
    void (*router_changed)(void *context, const struct sim_router *router);
    void (*link_changed)(void *context, const struct sim_link *link);
    void *context;
};

struct sim {
    nanos now;
    struct timers timers;
    uint64_t seed, random;
    struct sim_observer observer;
    struct sim_tap tap;
    struct sim_watcher watcher;
    struct forwarder *forwarder; /* forwards for whichever router a frame has reached */
    /* Nodes send one at a time, so all borrow its arena. With one each, a large network could not fork. */
    struct forwarder *control_forwarder;
    VECTOR(struct sim_router *) routers;
    VECTOR(struct sim_link *) links;
    VECTOR(struct sim_bridge *) bridges;
    VECTOR(struct sim_site *) sites;
    struct timer sites_timer; /* set when a config has changed */
    uint64_t sites_revision;  /* grows when a site may have come or gone */
    nanos last_event;         /* when a link or a router was last changed from outside */
};

static inline uint64_t sim_random(uint64_t *state)
{
    return hash_mix(0, *state += 0x9e3779b97f4a7c15U);
}

/* For free(). */
__attribute__((format(printf, 1, 2), returns_nonnull)) char *sim_text(const char *format, ...);

struct sim *sim_new(uint64_t seed, struct sim_observer observer);
/* With its routers, links and bridges. */
void sim_free(struct sim *sim);

/* Goes to the next moment at which something is due, and does that. False, with no change, if it is after
 * `end`. */
bool sim_step(struct sim *sim, nanos end);
void sim_wait(struct sim *sim, nanos duration);
/* The longest that any router's timer waits before it acts. */
nanos sim_quiet_time(const struct sim *sim);
/* When a router last changed a route or had an event, or anything was changed from outside. */
nanos sim_last_change(const struct sim *sim);
/*
 * Runs until no router has changed a route or had an event for longer than any of their timers would wait
 * before it acted. False if that does not come about; the problem then says what keeps changing.
 */
bool sim_settle(struct sim *sim, struct problem *problem);
