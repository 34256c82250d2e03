/*
 * The LACP of a stand-in host whose port has `lacp`. The links of one Ethernet segment are its bundle. It is
 * passive: it answers each PDU, and asks for one every second. As a switch would, it selects only links that
 * give the system and key of those that it has, and uses only those whose PE says that they are in service.
 */
#pragma once

#include "site.h"

/* False if the frame is not LACP's. */
bool sim_bundle_receive(struct sim_end *end, struct bytes frame);
/* May the host use the site's own link now? Without `lacp` it always may. */
bool sim_bundle_uses(const struct sim_site *site);
/* The host's end of the link by which the site's frames leave: its own if it can. NULL if none is in use. */
struct sim_end *sim_bundle_outlet(const struct sim_site *site);
