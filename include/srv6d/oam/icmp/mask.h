/* Hides the core in the tunneled errors that reach a masked VRF's customer. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_MASK */
void mask_handle(struct forwarder *forwarder, struct packet *packet);
