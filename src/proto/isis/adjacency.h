/*
 * What adjacencies have in common on both kinds of link (RFC 1142 8.2, 8.4). Each circuit has one, which a
 * hello moves between down, initializing and up once its password, levels, topologies and MTU have been
 * checked. Going down takes the circuit out of the routes at once. Whatever keeps an adjacency down is
 * written to the circuit's `last_error`, for `show isis`.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum {
    ISIS_HELLOS_PER_HOLD_TIME = 3
};

/* What every hello on the port says, padded to its MTU. */
struct isis_hello isis_own_hello(const struct isis *isis, const struct isis_port *port, uint16_t hold_time);
void isis_send_hello(struct isis *isis, const struct isis_circuit *circuit, const struct isis_hello *hello);
/* A change is told at once, but not faster than any neighbor could need. */
void isis_hello_soon(struct isis_circuit *first);

/* Notes why a hello is refused, and returns the verdict. */
enum isis_verdict isis_adjacency_refuse(struct isis_circuit *circuit, enum isis_verdict verdict,
                                        const char *why);
/* Checks the password, the levels, the system id, the topologies and the MTU, and refuses what fails. */
enum isis_verdict isis_adjacency_check(struct isis *isis, struct isis_circuit *circuit,
                                       const struct isis_pdu *pdu, const struct isis_hello *hello, nanos now);
/* Takes the neighbor's addresses and topologies from a hello, after which the adjacency will be in `state`.
 */
void isis_adjacency_take(struct isis *isis, struct isis_circuit *circuit, const struct isis_hello *hello,
                         enum isis_state state, nanos now);
void isis_adjacency_note_unheard(struct isis_circuit *circuit, const struct isis_hello *hello);
void isis_adjacency_note_silence(struct isis_circuit *circuit);
void isis_adjacency_set_state(struct isis *isis, struct isis_circuit *circuit, enum isis_state state,
                              nanos now);
/* Ends the adjacency, if there is one, and keeps the reason. */
__attribute__((format(printf, 4, 5))) void
isis_adjacency_drop(struct isis *isis, struct isis_circuit *circuit, nanos now, const char *format, ...);
/* The port is new, or has come up or gone down. */
void isis_adjacency_restart(struct isis *isis, struct isis_circuit *circuit, nanos now);

const char *isis_state_name(enum isis_state state);
