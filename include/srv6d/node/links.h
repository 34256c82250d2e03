/* Ports follow the devices under them, and each change is logged and told to the neighbors and the features.
 */
#pragma once

#include "srv6d/node/port_rates.h"

/* A port as it was last announced and reported. */
struct port_record {
    uint32_t id, mtu;
    bool up;
    uint64_t identity; /* a hash of what its neighbors know it by */
    nanos changed_at;  /* when it last went up or down, or else was made */
    uint64_t flaps;    /* times that it went down */
    struct port_samples samples;
    bool neighbor_has_failed; /* so its cache is worth a search for silent next hops */
};

/* For a new router, before packets see it. */
void links_adopt_router(struct node *node, const struct router *previous);
/* Asks the host about every device. */
void node_follow_links(struct node *node);
/* The same for some, by their indexes, at a cost that does not grow with the others. */
void node_follow_devices(struct node *node, const size_t *devices, size_t count);

/* An IRB port has no device, and is always present. */
struct link_status port_link(const struct node *node, const struct port *port);
/* "up", "down" (by the operator), "unbundled" (by LACP), "no-carrier" or "absent". */
const char *port_state_name(const struct node *node, const struct port *port);
/* The same as a sentence, with the cause. */
struct problem port_state_text(const struct node *node, const struct port *port);
/* ADDRESS%PORT, which names a neighbor in an alarm. */
struct problem port_neighbor_text(const char *port, const struct ip_addr *address);
