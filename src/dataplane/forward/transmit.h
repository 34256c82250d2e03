/* The last stage of a routed packet: the port's MTU, and the next hop's MAC. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

enum step transmit(struct forwarder *forwarder, struct packet *packet);
