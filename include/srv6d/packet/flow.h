/* A hash that is the same for all packets of a flow, and for all fragments of a datagram. Never zero. */
#pragma once

#include "srv6d/packet/extension.h"

uint32_t flow_of_ip(struct bytes packet);
uint32_t flow_of_frame(struct bytes frame);
