/*
 * Takes a host's packet through the network while the clock stands still. Each frame is handed to the router,
 * bridge or host that it reaches, and what that sends is followed in turn, ARP and ICMP errors too. Where a
 * router has equal paths it gets the same frame once for each of them, so every path is tried and none is
 * left to a hash. It is real forwarding: routers learn from it, and count it.
 */
#pragma once

#include "profile.h"

/* As for `why`: less than this is no fault. */
#define HARMFUL_LOSS (SIM_LOSS_SCALE / 20)

struct outcome {
    bool on_all_paths, on_any_path; /* where it has arrived */
    bool ends_on_link;              /* `ending` has sent it, and not received it */
    uint32_t loss;                  /* on the worst path, in parts of SIM_LOSS_SCALE */
    nanos delay;                    /* of the longest path */
    uint64_t paths;                 /* a digest of their links */
    const struct sim_end *ending;   /* the last that was seen of a packet that did not arrive. May be NULL */
    const struct sim_site *hub;     /* a third site whose host has routed it on, or NULL */
};

enum flow_role {
    FLOW_MAIN,    /* between the hosts' first addresses: these decide whether a pair is reachable */
    FLOW_BRIDGED, /* without a gateway, between hosts that would use one */
    FLOW_BEYOND,  /* to one of the profile's `beyond` */
    FLOW_REPLY,   /* from one of them */
};

/* Packets in one direction. */
struct flow {
    const struct profile *from, *to;
    struct ip_addr source, destination;
    enum flow_role role;
    bool is_bridged;
    bool is_wanted; /* it is a fault if it does not work */
    struct outcome outcome;
};

static inline bool outcome_is_good(const struct outcome *outcome)
{
    return outcome->on_all_paths && outcome->loss < HARMFUL_LOSS;
}

/* A frame that a router has got, and a digest of all that it sent for it. */
struct hop {
    struct sim_end *end;
    struct bytes frame;
    uint64_t digest;
};

typedef void hop_visitor(void *context, const struct hop *hop);

struct walker *walker_new(struct sim *sim, const profile_list *profiles);
void walker_free(struct walker *walker);

/* With a small packet. `visit` may be NULL. */
struct outcome walk_flow(struct walker *walker, const struct flow *flow, hop_visitor *visit, void *context);
/* With an IP packet of this size. A Packet Too Big that gets back counts as arrival: `told` is then the
 * lowest MTU of any, and else zero. */
struct outcome walk_flow_at_size(struct walker *walker, const struct flow *flow, unsigned size,
                                 unsigned *told);
/* Does the router still do the same with that frame? */
bool walk_hop_again(struct walker *walker, const struct hop *hop);
