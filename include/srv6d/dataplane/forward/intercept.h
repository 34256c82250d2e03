/*
 * Catches the answers to probes that `why` sends in a customer's name. They travel as the customer's packets
 * do, up to the last PE's port. There they are reported instead of being sent, so that no host gets an answer
 * to what it never asked. Nothing without a probe's mark is ever taken.
 *
 * Each function is true if it has taken the packet.
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* A host gives all its answers one flow. This gives each that of its probe, so that they try every path. */
bool intercept_arriving(struct forwarder *forwarder, struct packet *packet);
/* On its way out of a port, or with NULL to this node itself. */
bool intercept_leaving(struct forwarder *forwarder, const struct packet *packet, const struct port *port);
/* An error from the core, whose quote is a tunnel. It is taken if it traces a probe that was to end at the
 * far PE. */
bool intercept_core_error(struct forwarder *forwarder, const struct icmp_error *error,
                          const struct ip_summary *tunnel);
