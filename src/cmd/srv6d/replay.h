/* Routes capture files through the forwarding code, with their own time as the clock. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/lib/problem.h"
#include "srv6d/os/port/capture_file.h"

/* Takes the config over. Each input is PORT=FILE. Prints the counters that are not zero. */
bool replay_run(struct config *config, char *const *inputs, size_t count, const char *folder,
                struct problem *problem);

/* The captured packet as this port's device would deliver it. NULL, and counted, if it could not. */
struct packet *replay_packet(struct forwarder *forwarder, struct port *port, const struct captured *captured);
