/*
 * Hellos on a LAN, and the election of its designated router (RFC 1142 8.4). Each level has hellos and an
 * election of its own. A neighbor is up at a level while its hellos there list our MAC address, and its
 * circuit is up while it is up at either. The designated router speaks for the LAN as a pseudonode, which all
 * others name as their only link to it. Every function takes the port's first circuit.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum isis_verdict isis_lan_receive(struct isis *isis, struct isis_circuit *first,
                                   const struct mac_addr *source, const struct isis_pdu *pdu, nanos now);
/* The circuit of the neighbor with this address, or NULL. */
struct isis_circuit *isis_lan_neighbor(struct isis_circuit *first, const struct mac_addr *mac);
/* Tells the neighbors that we are going, so that they need not wait for the hold time. */
void isis_lan_leave(struct isis *isis, struct isis_circuit *first, const char *why, nanos now);
/* Does what is due, and says when more is. */
nanos isis_lan_run(struct isis *isis, struct isis_circuit *first, nanos now);
