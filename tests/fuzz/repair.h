/* A mutated packet rarely keeps good lengths and checksums, and without them it does not get far. */
#pragma once

#include "srv6d/packet/packet.h"

enum repair {
    REPAIR_LENGTHS = 1 << 0,
    REPAIR_CHECKSUMS = 1 << 1,
    /* Leaves a TCP or UDP checksum pending, as a device with offloads does. */
    REPAIR_AS_OFFLOADED = 1 << 2,
};

/* Goes through tunnel headers as far as they can be followed. */
void repair_packet(struct packet *packet, bool framed, unsigned repairs);
