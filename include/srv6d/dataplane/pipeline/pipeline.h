/*
 * A packet's whole path through the node, and the data plane's entry for a host. It runs a batch through the
 * forwarding stages, hands each detour to the code that deals with it (ICMP errors, neighbor resolution,
 * packets for this node), and forwards the packets that those make. What is to be sent ends up in the
 * forwarder's output. Timers (aging.h) and `explain` enter the same code.
 */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/*
 * Takes up to BATCH_MAX packets as a device delivered them, VLAN tags in place, and leaves what is to be
 * sent in forwarder->output. The device sets all of each packet but `next` and `meta`.
 */
void pipeline_receive(struct forwarder *forwarder, size_t device, struct packet *const *packets,
                      size_t count);

/* The same for the packets that aging_run() or a probe has queued. */
void pipeline_run(struct forwarder *forwarder);
