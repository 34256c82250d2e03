/* Hellos on a point-to-point link, and the three-way handshake (RFC 1142 8.2, RFC 5303). */
#pragma once

#include "srv6d/proto/isis/instance.h"

enum isis_verdict isis_point_to_point_receive(struct isis *isis, struct isis_circuit *circuit,
                                              const struct isis_pdu *pdu, nanos now);
/* Tells the neighbor that we are going, so that it need not wait for the hold time. */
void isis_point_to_point_leave(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now);
/* Does what is due, and says when more is. */
nanos isis_point_to_point_run(struct isis *isis, struct isis_circuit *circuit, nanos now);
