/*
 * Compares a neighbor's hello with our port, to find what the link can carry: the topologies that both ends
 * have (RFC 5120 2.1), and a next hop for each family. Where that is less than it might be, or nothing, it
 * says why in the operator's words. An adjacency can also be up and yet unused, because of what the
 * neighbor's LSPs lack, and that is explained here too.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* The levels that both ends run on the link. Level 1 also needs a common area (RFC 1142 8.2.4.2). */
enum isis_levels isis_offer_levels(const struct isis *isis, const struct isis_port *port,
                                   const struct isis_hello *hello);
/* What the circuit's adjacency would be after this hello. */
struct isis_adjacency isis_offer(const struct isis *isis, const struct isis_circuit *circuit,
                                 const struct isis_hello *hello);
/* Why this neighbor cannot be had, or NULL. */
const char *isis_offer_fault(const struct isis *isis, const struct isis_circuit *circuit,
                             const struct isis_hello *hello);
/* Why the neighbor's LSPs let no route use an adjacency that is up, or NULL. */
const char *isis_offer_lsp_fault(const struct isis *isis, const struct isis_circuit *circuit, nanos now);
