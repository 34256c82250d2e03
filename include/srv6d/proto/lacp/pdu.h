/* LACP's frames (IEEE 802.1AX), from after the Ethernet header. */
#pragma once

#include "srv6d/packet/headers.h"

enum {
    LACP_PDU_LENGTH = 110 /* of a marker too */
};

enum lacp_flag {
    LACP_ACTIVE = 0x01,
    LACP_SHORT_TIMEOUT = 0x02,
    LACP_AGGREGATES = 0x04,
    LACP_IN_SYNC = 0x08,
    LACP_COLLECTING = 0x10,
    LACP_DISTRIBUTING = 0x20,
    LACP_DEFAULTED = 0x40,
    LACP_EXPIRED = 0x80,
};

/* One end of a link, as it lies in a PDU. */
struct lacp_end {
    be16 system_priority;
    struct mac_addr system;
    be16 key, port_priority, port;
    uint8_t state;
};

struct lacp_pdu {
    struct lacp_end actor, partner; /* the sender, and what it knows of the receiver */
};

enum lacp_frame_kind {
    LACP_FRAME_MALFORMED,
    LACP_FRAME_PDU,
    LACP_FRAME_MARKER,
    LACP_FRAME_MARKER_ANSWER
};

extern const struct mac_addr slow_protocols_group;

/* Fills `pdu` only for LACP_FRAME_PDU. */
enum lacp_frame_kind lacp_frame_read(struct bytes payload, struct lacp_pdu *pdu);
void lacp_pdu_write(uint8_t out[LACP_PDU_LENGTH], const struct lacp_pdu *pdu);
/* `marker` has been read as one. */
void lacp_marker_answer(uint8_t out[LACP_PDU_LENGTH], struct bytes marker);

/* Are they the same port of the same system, whatever its state? */
static inline bool lacp_ends_match(const struct lacp_end *one, const struct lacp_end *other)
{
    return !memcmp(one, other, offsetof(struct lacp_end, state)) &&
           !((one->state ^ other->state) & LACP_AGGREGATES);
}
