/*
 * The slots of circuits. A port has one circuit, its first. On a LAN each further neighbor gets one more, so
 * that a slot always stands for one next hop, with its own BFD session and End.X.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* A port's first with a NULL `first`, or else one more for that port. NULL if all slots are taken. */
struct isis_circuit *isis_circuit_new(struct isis *isis, struct isis_circuit *first);
/* Gives it the port, with the End.X SIDs of its place there. */
void isis_circuit_set_port(struct isis_circuit *circuit, const struct isis_port *port);
/* Its adjacency must be down. A port's first goes last. */
void isis_circuit_free(struct isis *isis, struct isis_circuit *circuit);
