/* Reads and writes LACP's frames, whose TLVs all have fixed places. */
#include "srv6d/proto/lacp/pdu.h"

#include "srv6d/packet/slow_protocol.h"

enum {
    VERSION = 1,
    TLV_ACTOR = 1,
    TLV_PARTNER = 2,
    TLV_COLLECTOR = 3,
    TLV_MARKER = 1,
    TLV_MARKER_ANSWER = 2,
    SHORT_TLV_LENGTH = 16 /* of the collector's, and of a marker's */
};

struct end_tlv {
    uint8_t type, length;
    struct lacp_end end;
    uint8_t reserved[3];
};

struct wire_pdu {
    uint8_t subtype, version;
    struct end_tlv actor, partner;
    uint8_t collector_type, collector_length, rest[66];
};

struct wire_marker {
    uint8_t subtype, version, type, length, requester[12], rest[94];
};

_Static_assert(sizeof(struct wire_pdu) == LACP_PDU_LENGTH && sizeof(struct wire_marker) == LACP_PDU_LENGTH,
               "a frame has padding");

const struct mac_addr slow_protocols_group = {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x02}};

/* A later version starts alike, so the version is not looked at. */
enum lacp_frame_kind lacp_frame_read(struct bytes payload, struct lacp_pdu *pdu)
{
    const struct wire_pdu *wire = (const void *)payload.data;
    const struct wire_marker *marker = (const void *)payload.data;
    if (payload.length < LACP_PDU_LENGTH)
        return LACP_FRAME_MALFORMED;
    if (marker->subtype == SLOW_MARKER && marker->length == SHORT_TLV_LENGTH &&
        (marker->type == TLV_MARKER || marker->type == TLV_MARKER_ANSWER))
        return marker->type == TLV_MARKER ? LACP_FRAME_MARKER : LACP_FRAME_MARKER_ANSWER;
    if (wire->subtype != SLOW_LACP || wire->actor.length != sizeof(struct end_tlv) ||
        wire->partner.length != sizeof(struct end_tlv))
        return LACP_FRAME_MALFORMED;
    *pdu = (struct lacp_pdu){wire->actor.end, wire->partner.end};
    return LACP_FRAME_PDU;
}

void lacp_pdu_write(uint8_t out[LACP_PDU_LENGTH], const struct lacp_pdu *pdu)
{
    *(struct wire_pdu *)out =
        (struct wire_pdu){.subtype = SLOW_LACP,
                          .version = VERSION,
                          .actor = {TLV_ACTOR, sizeof(struct end_tlv), pdu->actor, {0}},
                          .partner = {TLV_PARTNER, sizeof(struct end_tlv), pdu->partner, {0}},
                          .collector_type = TLV_COLLECTOR,
                          .collector_length = SHORT_TLV_LENGTH};
}

void lacp_marker_answer(uint8_t out[LACP_PDU_LENGTH], struct bytes marker)
{
    struct wire_marker *answer = (void *)out;
    *answer = (struct wire_marker){
        .subtype = SLOW_MARKER, .version = VERSION, .type = TLV_MARKER_ANSWER, .length = SHORT_TLV_LENGTH};
    memcpy(answer->requester, ((const struct wire_marker *)marker.data)->requester,
           sizeof(answer->requester));
}
