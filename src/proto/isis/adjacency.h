/*
 * Hellos, and the three-way handshake (RFC 1142 8.2, RFC 5303). Each circuit has one adjacency, which a hello
 * moves between down, initializing and up once its password, level, topologies and MTU have been checked.
 * Coming up starts flooding on the circuit; going down stops it and takes the circuit out of the routes at
 * once. Whatever keeps an adjacency down is written to the circuit's `last_error`, for `show isis`.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum isis_verdict isis_adjacency_receive(struct isis *isis, struct isis_circuit *circuit,
                                         const struct isis_pdu *pdu, nanos now);
/* Ends the adjacency, if there is one, and keeps the reason. */
__attribute__((format(printf, 4, 5))) void
isis_adjacency_drop(struct isis *isis, struct isis_circuit *circuit, nanos now, const char *format, ...);
/* Tells the neighbor that we are going, so that it need not wait for the hold time. */
void isis_adjacency_leave(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now);
/* The port is new, or has come up or gone down. */
void isis_adjacency_restart(struct isis *isis, struct isis_circuit *circuit, nanos now);
/* Does what is due, and says when more is. */
nanos isis_adjacency_run(struct isis *isis, struct isis_circuit *circuit, nanos now);

const char *isis_state_name(enum isis_state state);
