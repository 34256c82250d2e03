/*
 * IS-IS at either level or both, on point-to-point links and LANs. It is handed PDUs and the time, and
 * answers through its hooks, which must not call back into it. After any call, isis_run() is due. That gives
 * each part its turn: hellos and hold times, aging, our own LSPs, flooding, and last SPF, so that neighbors
 * get news before we spend time on it.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

struct isis *isis_new(isis_id id, const struct isis_hooks *hooks);
/* Says goodbye to the neighbors, and withdraws every route. */
void isis_stop(struct isis *isis, nanos now);
void isis_free(struct isis *isis);

/*
 * Before anything else, and at any time, but always with the same levels. Takes `own` over: the name,
 * addresses, locators and prefixes.
 */
void isis_configure(struct isis *isis, const struct isis_config *settings, struct isis_content *own,
                    nanos now);
/* All the ports, at most ISIS_CIRCUITS_MAX. An adjacency lasts while a port with its id is up. */
void isis_set_ports(struct isis *isis, const struct isis_port *ports, size_t count, nanos now);
/* All the prefixes that are announced from other sources. */
void isis_set_external(struct isis *isis, const struct ip_prefix *prefixes, size_t count);

/* BFD has failed (RFC 5882 4.1). The adjacency ends, and the next is suspect until isis_trust(). */
void isis_suspect(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now);
void isis_trust(struct isis *isis, struct isis_circuit *circuit);

/* The port's first, or NULL. */
struct isis_circuit *isis_circuit(const struct isis *isis, uint32_t id);
/* One of the port's whose adjacency is up, or else its first. Or NULL. */
const struct isis_circuit *isis_best_circuit(const struct isis *isis, uint32_t id);
/* What follows the LLC header of a frame from `source`, on the port of this first circuit. */
enum isis_verdict isis_receive(struct isis *isis, struct isis_circuit *circuit, const struct mac_addr *source,
                               struct bytes bytes, nanos now);
/* How many routers the last SPF reached at either level, with this one. */
size_t isis_routers(const struct isis *isis);
/* Does what is due, and says when more is. */
nanos isis_run(struct isis *isis, nanos now);
