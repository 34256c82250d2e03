/* What BFD knows of next hops, for the choice of a path. The control loop adds and removes; anyone reads. */
#pragma once

#include "srv6d/packet/address.h"

enum next_hop_health {
    NEXT_HOP_ALIVE,    /* or not watched */
    NEXT_HOP_UNPROVEN, /* its session has not come up yet */
    NEXT_HOP_FALLEN,
};

struct watched_next_hop {
    struct hash_link link;
    uint32_t port_id;
    struct ip_addr address; /* FAMILY_NONE: every next hop on the port */
    uint8_t health;
};

/* All zero is an empty one. */
struct next_hop_watch {
    struct hash_table table;
    unsigned doubted; /* entries that are not alive */
};

/* The entry starts alive. After its removal a reader may still stand on it, so it is retired and not freed.
 */
void next_hop_watch_add(struct next_hop_watch *watch, struct watched_next_hop *entry);
void next_hop_watch_remove(struct next_hop_watch *watch, struct watched_next_hop *entry);
/* By one thread at a time, for each entry. */
void next_hop_watch_set(struct next_hop_watch *watch, struct watched_next_hop *entry,
                        enum next_hop_health health);

enum next_hop_health next_hop_watch_find(const struct next_hop_watch *watch, uint32_t port_id,
                                         const struct ip_addr *address);

static inline enum next_hop_health next_hop_health(const struct next_hop_watch *watch, uint32_t port_id,
                                                   const struct ip_addr *address)
{
    return LIKELY(!SHARED_GET(watch->doubted)) ? NEXT_HOP_ALIVE
                                               : next_hop_watch_find(watch, port_id, address);
}
