/* The whole way through the node: forwarding, the detours, and the packets that those make. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

/*
 * Takes up to BATCH_MAX packets as a device delivered them, VLAN tags in place, and leaves what is to be
 * sent in forwarder->output. The device sets all of each packet but `next` and `meta`.
 */
void pipeline_receive(struct forwarder *forwarder, size_t device, struct packet *const *packets,
                      size_t count);

/* The same for the packets that aging or a probe has queued. */
void pipeline_run(struct forwarder *forwarder);
