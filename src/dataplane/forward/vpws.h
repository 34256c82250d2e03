/* Point-to-point Ethernet (RFC 8214). */
#pragma once

#include "srv6d/dataplane/forward/step.h"

enum step vpws_from_port(struct forwarder *forwarder, struct packet *frame, const struct port *port);
/* A frame that meta.sid, an End.DX2 or End.DX2V, has decapsulated. */
enum step vpws_from_core(struct forwarder *forwarder, struct packet *frame);
