/*
 * STAMP's unauthenticated test packets (RFC 8762 4.2.1 and 4.3.1), with the session identifier and the TLVs
 * of RFC 8972 and RFC 9503. A reflected packet is its request with the first 44 octets rewritten.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/lib/tlv.h"
#include "srv6d/packet/ip.h"

struct stamp_time {
    be32 seconds, fraction;
};

/* A sender fills in the first four, and leaves the rest zero. */
struct stamp_packet {
    be32 sequence;
    struct stamp_time sent;
    be16 error_estimate, ssid;
    struct stamp_time received;
    be32 sender_sequence;
    struct stamp_time sender_sent;
    be16 sender_error_estimate;
    uint8_t zero[2], sender_ttl, more_zero[3];
};

_Static_assert(sizeof(struct stamp_packet) == 44, "stamp_packet has padding");

enum {
    STAMP_TLV_HEADER_LENGTH = 4,
    STAMP_UNRECOGNIZED = 0x80,
    STAMP_MALFORMED = 0x40,
    STAMP_INTEGRITY = 0x20,
};

enum stamp_tlv_type {
    STAMP_TLV_PADDING = 1,
    STAMP_TLV_CLASS_OF_SERVICE = 4,
    STAMP_TLV_DESTINATION = 9,
    STAMP_TLV_RETURN_PATH = 10,
    STAMP_TLV_NOTE = 240, /* the first for experimental use */
};

enum {
    STAMP_RETURN_CONTROL_CODE = 1, /* a sub-TLV of the return path */
    STAMP_REPLY_ON_SAME_LINK = 1,  /* its flag; without it no reply is wanted */
};

/* The value of STAMP_TLV_NOTE: what one srv6d tells another. Other reflectors copy it unread. */
struct stamp_note {
    char tag[4]; /* tells it from other experiments */
    uint8_t flags, zero;
    be16 hold_seconds; /* how long a penalty lasts if no further packet arrives */
};

enum {
    STAMP_NOTE_PENALTY = 0x01, /* from the sender: the link is lossy, so give it the highest metric too */
    STAMP_NOTE_COUNTED = 0x02, /* from the reflector: its sequence number counts the replies of this SSID */
};

struct stamp_tlv {
    uint8_t flags, type;
    struct bytes value;
};

/* The UDP payload of a whole packet. False if its lengths are wrong, or it is shorter than the base packet.
 */
bool stamp_payload_of(const struct ip_summary *summary, struct bytes *payload);

/* Writes the timestamp in NTP's format, and the error estimate. The time is since 1970. */
void stamp_set_sent(struct stamp_packet *packet, nanos time);
/* How long the reflector says that it held the packet. NEVER if that is less than nothing. */
nanos stamp_residence_time(const struct stamp_packet *reply);

/* False at the end, and at a TLV that is not whole. */
bool stamp_tlv_take(struct bytes *list, struct stamp_tlv *tlv);
/* NULL unless the TLV is a note. */
const struct stamp_note *stamp_note_in(const struct stamp_tlv *tlv);

/* A sender's TLVs. */
void stamp_write_note(struct writer *writer, uint8_t flags, nanos hold);
void stamp_write_same_link(struct writer *writer);
/* Fills the writer, unless less room is left than a TLV's header takes. */
void stamp_write_padding(struct writer *writer);
