/* The stages of a customer's port: source check, ACLs and policer. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* For a port that `checks_input`. An unchecked packet that has entered the port's VRF; STEP_LOOKUP if it
 * passes. */
enum step filter_routed_input(struct forwarder *forwarder, struct packet *packet, const struct port *port);
/* The same for a frame of a bridged port. False if it has been dropped. */
bool filter_bridged_input(struct forwarder *forwarder, struct packet *frame, const struct port *port);

/* For a port with an `acl_out`. STEP_TRANSMIT if the packet passes. */
enum step filter_routed_output(struct forwarder *forwarder, struct packet *packet, const struct port *port);
bool filter_bridged_output(struct forwarder *forwarder, struct packet *frame, const struct port *port);
/* Has the packets wait side by side for what filter_routed_input() will read for each. */
void filter_prefetch(struct forwarder *forwarder, struct packet *const *packets, size_t count);
