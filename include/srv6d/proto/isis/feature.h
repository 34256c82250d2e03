/*
 * IS-IS as a feature of the node. The protocol itself knows only PDUs and the time, and this joins it to the
 * rest: it hands it the config, the ports and the punted frames, runs it from a timer, and watches each
 * neighbor with BFD. Its hooks send frames, install routes and End.X SIDs, and publish the domain and events.
 */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/proto/isis/isis.h"
#include "srv6d/rib/rib.h"

extern const struct feature isis_feature;

/* While it is lossy, the port's link has the highest metric. Does nothing where IS-IS does not run. */
void isis_set_lossy(struct node *node, const struct port *port, bool is_lossy);
/* What measurement has found, in microseconds, or zero. A port's `delay` comes before it. */
void isis_set_measured_delay(struct node *node, const struct port *port, uint32_t delay);

/* isis_announce.c: what the router gives IS-IS. */

/* The node's name, addresses and locators, and the prefixes of its IS-IS ports that are up. */
struct isis_content isis_own_content(const struct router *router);
/* The ports with `isis = yes`. Returns their number. */
size_t isis_own_ports(const struct router *router, struct isis_port ports[ISIS_CIRCUITS_MAX]);
/* `candidates` has every prefix that may have a route to announce. Those that have none are taken out. */
void isis_announce_routes(struct isis *isis, const struct router *router, prefix_list *candidates);
/* Adds the prefixes of all the routes that `announce` selects. */
void isis_find_candidates(const struct router *router, prefix_list *candidates);

/* isis_domain.c. With no `isis`, all is forgotten. */
void isis_publish_domain(const struct isis *isis, const struct router *router);

/* isis_install.c: what IS-IS gives the router. */

void isis_install_route(const struct isis *isis, const struct router *router, const struct isis_route *route);
/* The End.X SIDs that the router has for a circuit: the plain one, then those of algorithms. Zero for none.
 */
struct isis_end_xs {
    struct ip6_addr addresses[1 + ALGORITHMS_MAX];
};

/* Deletes those that are `installed`, and adds those that the circuit should have now. */
void isis_install_sid(struct node *node, const struct isis_circuit *circuit, struct isis_end_xs *installed);
