/* The slow protocols (IEEE 802.3, annex 57A), which tell themselves apart by their first octet. */
#pragma once

#include "srv6d/packet/frame.h"

enum slow_subtype {
    SLOW_LACP = 1,
    SLOW_MARKER = 2
};

static inline bool frame_is_for_lacp(const struct packet *frame)
{
    const uint8_t *subtype = packet_at(frame, sizeof(struct ethernet), 1);
    return frame_type(frame) == ETHER_SLOW_PROTOCOL && subtype &&
           (*subtype == SLOW_LACP || *subtype == SLOW_MARKER);
}
