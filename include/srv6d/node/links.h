/* Ports follow the devices under them, and each change is logged and told to the neighbors and the features.
 */
#pragma once

#include "srv6d/node/node.h"

/* A port as it was last announced and reported. */
struct port_record {
    uint32_t id, mtu;
    bool up;
    uint64_t identity; /* a hash of what its neighbors know it by */
};

/* For a new router, before packets see it. */
void links_adopt_router(struct node *node, const struct router *previous);
/* Asks the host about every device. */
void node_follow_links(struct node *node);
/* The same for some, by their indexes, at a cost that does not grow with the others. */
void node_follow_devices(struct node *node, const size_t *devices, size_t count);

/* An IRB port has no device, and is always present. */
struct link_status port_link(const struct node *node, const struct port *port);
/* "up", "down" (by the operator), "no-carrier" or "absent". */
const char *port_state_name(const struct node *node, const struct port *port);
