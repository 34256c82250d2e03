/* The traffic class of routing protocols, CS6, which queues along the way serve first. */
#pragma once

#include "srv6d/packet/checksum.h"

/* For a header that ip_write() has made. */
static inline void network_control_mark(void *header)
{
    const unsigned cs6 = 0xc0;
    if (ip_version(header) == FAMILY_IP6) {
        put16(header, FAMILY_IP6 << 12 | cs6 << 4);
        return;
    }
    ((struct ip4 *)header)->traffic_class = cs6;
    checksum_set_ip4(header);
}
