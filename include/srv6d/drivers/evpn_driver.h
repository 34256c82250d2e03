#pragma once

#include "srv6d/daemon/protocol.h"

/* It starts once BGP has a speaker. */
extern const struct routing_protocol evpn_protocol;

/* For BGP's driver, before it frees that speaker. */
void evpn_driver_end(struct daemon *daemon);
