/* A link between two ends, each of which a router, a bridge or a stand-in host may be plugged into. */
#pragma once

#include <urcu/list.h>

#include "sim.h"

#define SIM_DELAY_DEFAULT (MILLISECOND / 10)

enum {
    SIM_MTU_DEFAULT = 1500,
    SIM_LOSS_SCALE = 1000000
};

/* With nothing plugged in, an end gives its link a carrier and swallows what arrives. */
struct sim_plug {
    void (*receive)(struct sim_end *end, struct bytes frame);
    void (*link_changed)(struct sim_end *end); /* its carrier or its MTU; may be NULL */
    void *owner;
};

struct sim_end {
    struct sim_link *link;
    struct sim_plug plug;
    char *node, *device; /* as events name it */
    size_t index;        /* for its owner to use */
    bool is_unpowered;   /* then the link has no carrier */
    /* Of what it sends. */
    unsigned mtu;
    uint32_t loss; /* in parts of SIM_LOSS_SCALE */
};

enum sim_link_state {
    LINK_WORKS,
    LINK_DOWN,
    LINK_SILENT
};

struct sim_link {
    struct sim *sim;
    struct sim_end ends[2];
    size_t index; /* in the sim's list */
    nanos delay;  /* one way */
    unsigned mtu; /* as it was made */
    enum sim_link_state state;
    /* By their time of arrival. One timer serves them all, or a flood would make the heap of timers huge. */
    struct cds_list_head in_flight;
    struct timer arrival;
};

/* Copies the names, which may be NULL. The sim owns the link. */
struct sim_link *sim_link_new(struct sim *sim, const char *node, const char *device, const char *far_node,
                              const char *far_device, unsigned mtu, nanos delay);
void sim_link_free(struct sim_link *link);
/* NULL if there is none. */
struct sim_end *sim_end_named(const struct sim *sim, const char *node, const char *device);

static inline struct sim_end *sim_end_opposite(const struct sim_end *end)
{
    return &end->link->ends[end == end->link->ends];
}

bool sim_link_has_carrier(const struct sim_link *link);
/* Would a frame of this length cross the link, but for chance? */
bool sim_end_passes(const struct sim_end *end, size_t length);
/* Sends a copy. A frame that the end's MTU does not allow is lost. */
void sim_end_send(struct sim_end *end, struct bytes frame);

/* The events. LINK_WORKS mends all: the ends' loss and MTU too. */
void sim_link_set_state(struct sim_link *link, enum sim_link_state state);
void sim_end_set_loss(struct sim_end *end, uint32_t loss);
void sim_end_set_mtu(struct sim_end *end, unsigned mtu);
void sim_end_set_power(struct sim_end *end, bool on);
