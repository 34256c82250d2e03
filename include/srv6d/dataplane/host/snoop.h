/* ARP and neighbor discovery inside an EVI: bindings, suppression (RFC 7432 10) and the IRB gateway. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* STEP_SNOOP */
void snoop_handle(struct forwarder *forwarder, struct packet *frame);
