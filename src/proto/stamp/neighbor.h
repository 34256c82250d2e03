/* Who is at the other end of a port's link. */
#pragma once

#include "srv6d/node/node.h"

struct link_neighbor {
    struct ip_addr address; /* FAMILY_NONE if none is known */
    bool is_up;             /* with IS-IS, the adjacency is; without, the port */
};

/*
 * With `isis = yes`, the neighbor of the adjacency while that is up. Otherwise the first that there is of: a
 * static neighbor, the far end of a subnet with two hosts, a static route's next hop, and the neighbor
 * cache.
 */
struct link_neighbor link_neighbor_find(const struct node *node, const struct port *port);
/* Its host name in IS-IS, or NULL. It lasts for the turn. */
const char *link_neighbor_name(const struct node *node, const struct port *port);
