/* Reads and writes STAMP's test packets. */
#include "packet.h"

#define NTP_SECONDS_TO_1970 2208988800U

/* RFC 8762 4.2.1 */
enum {
    ESTIMATE_IS_PTP = 0x4000,
    /* Not known to be synchronized, and good to 2^22 parts in 2^32 of a second, which is a millisecond. */
    OUR_ESTIMATE = 22 << 8 | 1,
};

static const struct stamp_note empty_note = {.tag = {'s', 'r', 'v', '6'}};

bool stamp_payload_of(const struct ip_summary *summary, struct bytes *payload)
{
    struct bytes rest = summary->payload;
    const struct udp *udp = (const void *)bytes_take_fixed(&rest, sizeof(*udp));
    return udp && get16(&udp->length) >= sizeof(*udp) + sizeof(struct stamp_packet) &&
           bytes_take(&rest, get16(&udp->length) - sizeof(*udp), payload);
}

void stamp_set_sent(struct stamp_packet *packet, nanos time)
{
    put32(&packet->sent.seconds, (uint32_t)(time / SECOND + NTP_SECONDS_TO_1970));
    put32(&packet->sent.fraction, (uint32_t)((time % SECOND << 32) / SECOND));
    put16(&packet->error_estimate, OUR_ESTIMATE);
}

static nanos fraction_of(const struct stamp_time *time, bool is_ptp)
{
    nanos fraction = get32(&time->fraction);
    return is_ptp ? fraction : fraction * SECOND >> 32;
}

nanos stamp_residence_time(const struct stamp_packet *reply)
{
    bool is_ptp = get16(&reply->error_estimate) & ESTIMATE_IS_PTP;
    uint32_t seconds = get32(&reply->sent.seconds) - get32(&reply->received.seconds);
    nanos end = seconds * SECOND + fraction_of(&reply->sent, is_ptp);
    nanos start = fraction_of(&reply->received, is_ptp);
    return seconds <= INT32_MAX && end >= start ? end - start : NEVER;
}

bool stamp_tlv_take(struct bytes *list, struct stamp_tlv *tlv)
{
    struct bytes rest = *list;
    const uint8_t *flags = bytes_take_fixed(&rest, 1);
    struct tlv plain;
    if (!flags || !tlv_take(&rest, 2, &plain))
        return false;
    *tlv = (struct stamp_tlv){*flags, plain.type, plain.value};
    *list = rest;
    return true;
}

const struct stamp_note *stamp_note_in(const struct stamp_tlv *tlv)
{
    bool is_note = tlv->type == STAMP_TLV_NOTE && tlv->value.length == sizeof(struct stamp_note) &&
                   !memcmp(tlv->value.data, empty_note.tag, sizeof(empty_note.tag));
    return is_note ? (const void *)tlv->value.data : NULL;
}

/* RFC 8972 4: a sender sets the U flag, and a reflector that understands the TLV clears it. */
static struct open_length open_tlv(struct writer *writer, uint8_t type)
{
    write8(writer, STAMP_UNRECOGNIZED);
    return write_tlv_open(writer, 2, type);
}

void stamp_write_note(struct writer *writer, uint8_t flags, nanos hold)
{
    struct stamp_note note = empty_note;
    note.flags = flags;
    put16(&note.hold_seconds, hold / SECOND);
    struct open_length tlv = open_tlv(writer, STAMP_TLV_NOTE);
    write_octets(writer, &note, sizeof(note));
    write_length_close(writer, tlv);
}

/* RFC 9503 4.1.1 */
void stamp_write_same_link(struct writer *writer)
{
    struct open_length path = open_tlv(writer, STAMP_TLV_RETURN_PATH);
    struct open_length code = open_tlv(writer, STAMP_RETURN_CONTROL_CODE);
    write32(writer, STAMP_REPLY_ON_SAME_LINK);
    write_length_close(writer, code);
    write_length_close(writer, path);
}

/* RFC 8972 4.1 */
void stamp_write_padding(struct writer *writer)
{
    if (writer->capacity - writer->length < STAMP_TLV_HEADER_LENGTH)
        return;
    struct open_length tlv = open_tlv(writer, STAMP_TLV_PADDING);
    memset(writer->data + writer->length, 0, writer->capacity - writer->length);
    writer->length = writer->capacity;
    write_length_close(writer, tlv);
}
