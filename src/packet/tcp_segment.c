/* Reads, writes and signs TCP segments. */
#include "srv6d/packet/tcp_segment.h"

#include <nettle/md5.h>
#include <nettle/memops.h>

#include "srv6d/packet/network_control.h"

enum option_kind {
    OPTION_END,
    OPTION_NOTHING,
    OPTION_MSS,
    OPTION_WINDOW_SCALE,
    OPTION_SACK_PERMITTED,
    OPTION_SACK,
    OPTION_SIGNATURE = 19,
};

enum {
    MSS_LENGTH = 4,
    SIGNATURE_LENGTH = 2 + MD5_DIGEST_SIZE,
    SIGNATURE_ROOM = 2 + SIGNATURE_LENGTH,
    OTHER_OPTIONS_MAX = 40 - SIGNATURE_ROOM,
    TWO_SACK_BLOCKS = 2 + 2 * 8,
};

/* Takes the next option off the list. Its length is zero at the end, and if what is left is malformed. */
static struct bytes take_option(struct bytes *list)
{
    while (list->length && list->data[0] == OPTION_NOTHING)
        *list = bytes_from(*list, 1);
    if (list->length && list->data[0] == OPTION_END)
        list->length = 0;
    if (list->length < 2 || list->data[1] < 2 || list->data[1] > list->length)
        return (struct bytes){0};
    struct bytes option = {list->data, list->data[1]};
    *list = bytes_from(*list, option.length);
    return option;
}

static bool find_signature(struct tcp_segment *segment)
{
    struct bytes list = segment->options;
    for (struct bytes option; (option = take_option(&list)).length;) {
        if (option.data[0] != OPTION_SIGNATURE)
            continue;
        if (option.length != SIGNATURE_LENGTH || segment->signature)
            return false;
        segment->signature = option.data + 2;
    }
    return !list.length;
}

bool tcp_segment_read(struct bytes packet, struct tcp_segment *segment)
{
    struct ip_summary ip;
    if (!ip_summarize(packet, &ip) || ip.protocol != PROTO_TCP || ip.fragment ||
        ip.payload.length < sizeof(struct tcp) || ip.payload.length > IP_LENGTH_MAX - sizeof(struct ip4))
        return false;
    const struct tcp *tcp = (const void *)ip.payload.data;
    size_t length = tcp_header_length(tcp);
    if (length < sizeof(*tcp) || length > ip.payload.length)
        return false;
    *segment = (struct tcp_segment){
        .ends = {ip.source, ip.destination, get16(&tcp->source), get16(&tcp->destination)},
        .header = *tcp,
        .options = {(const uint8_t *)(tcp + 1), length - sizeof(*tcp)},
        .data = bytes_from(ip.payload, length)};
    return find_signature(segment);
}

/* RFC 2385 2.0. The pseudo-header of IPv6 is that of its checksum, RFC 8200 8.1. */
static void sign(uint8_t digest[MD5_DIGEST_SIZE], const struct tcp_ends *ends, struct tcp header,
                 struct bytes data, const char *password)
{
    bool is_ip4 = ends->source.family == FAMILY_IP4;
    uint32_t length = (uint32_t)(tcp_header_length(&header) + data.length);
    uint8_t rest[8] = {[7] = PROTO_TCP};
    put32(rest, is_ip4 ? PROTO_TCP << 16 | length : length);
    put16(&header.checksum, 0);
    struct md5_ctx md5;
    md5_init(&md5);
    md5_update(&md5, is_ip4 ? 4 : 16, ends->source.bytes);
    md5_update(&md5, is_ip4 ? 4 : 16, ends->destination.bytes);
    md5_update(&md5, is_ip4 ? 4 : 8, rest);
    md5_update(&md5, sizeof(header), (const uint8_t *)&header);
    if (data.length)
        md5_update(&md5, data.length, data.data);
    md5_update(&md5, strlen(password), (const uint8_t *)password);
    md5_digest(&md5, MD5_DIGEST_SIZE, digest);
}

enum tcp_signature tcp_segment_verify(const struct tcp_segment *segment, const char *password)
{
    if (!password)
        return segment->signature ? SIGNATURE_UNEXPECTED : SIGNATURE_FITS;
    if (!segment->signature)
        return SIGNATURE_MISSING;
    uint8_t digest[MD5_DIGEST_SIZE];
    sign(digest, &segment->ends, segment->header, segment->data, password);
    return memeql_sec(digest, segment->signature, sizeof(digest)) ? SIGNATURE_FITS : SIGNATURE_WRONG;
}

static void lower_mss(uint8_t *field)
{
    unsigned mss = get16(field) < TCP_SEGMENT_SIZE ? get16(field) : TCP_SEGMENT_SIZE;
    if (mss > SIGNATURE_ROOM)
        put16(field, mss - SIGNATURE_ROOM);
}

/* Timestamps go: the SYNs then agree on none, and SACK has room. */
static size_t write_few_options(uint8_t *out, struct bytes list)
{
    size_t length = 0;
    for (struct bytes option; (option = take_option(&list)).length;) {
        uint8_t kind = option.data[0];
        if (kind == OPTION_SACK && option.length > TWO_SACK_BLOCKS)
            option.length = TWO_SACK_BLOCKS;
        if (kind > OPTION_SACK || length + option.length > OTHER_OPTIONS_MAX)
            continue;
        memcpy(out + length, option.data, option.length);
        out[length + 1] = (uint8_t)option.length;
        if (kind == OPTION_MSS && option.length == MSS_LENGTH)
            lower_mss(out + length + 2);
        length += option.length;
    }
    while (length % 4)
        out[length++] = OPTION_NOTHING;
    return length;
}

static size_t write_options(uint8_t *out, struct bytes list, const struct tcp_form *form)
{
    static const uint8_t signature[] = {OPTION_NOTHING, OPTION_NOTHING, OPTION_SIGNATURE, SIGNATURE_LENGTH};
    if (!form->leaves_room) {
        if (list.length)
            memcpy(out, list.data, list.length);
        return list.length;
    }
    size_t length = write_few_options(out, list);
    if (!form->password)
        return length;
    memcpy(out + length, signature, sizeof(signature));
    return length + SIGNATURE_ROOM;
}

size_t tcp_segment_write(uint8_t *out, const struct tcp_segment *segment, const struct tcp_form *form)
{
    const struct tcp_ends *ends = &form->ends;
    struct tcp *tcp = (void *)(out + ip_fixed_length(ends->source.family));
    size_t length = sizeof(*tcp) + write_options((uint8_t *)(tcp + 1), segment->options, form);
    uint8_t *data = (uint8_t *)tcp + length;
    *tcp = segment->header;
    put16(&tcp->source, ends->source_port);
    put16(&tcp->destination, ends->destination_port);
    tcp->offset = (uint8_t)(length / 4 << 4 | (tcp->offset & 0x0f));
    if (segment->data.length)
        memcpy(data, segment->data.data, segment->data.length);
    if (form->leaves_room && form->password)
        sign(data - MD5_DIGEST_SIZE, ends, *tcp, segment->data, form->password);
    struct ip_fields fields = {.source = ends->source,
                               .destination = ends->destination,
                               .protocol = PROTO_TCP,
                               .hop_limit = form->hop_limit,
                               /* IPv4 may be fragmented, and neighboring segments differ in this. */
                               .identification =
                                   (uint16_t)hash_pair(get32(&tcp->sequence), get32(&tcp->acknowledgment))};
    ip_write(out, &fields, length + segment->data.length);
    network_control_mark(out);
    return (size_t)(data - out) + segment->data.length;
}

struct tcp_segment tcp_segment_slice(const struct tcp_segment *whole, size_t offset, size_t size)
{
    struct tcp_segment slice = *whole;
    slice.data = bytes_from(whole->data, offset);
    put32(&slice.header.sequence, get32(&whole->header.sequence) + (uint32_t)offset);
    if (offset)
        slice.header.flags &= (uint8_t)~TCP_CWR;
    if (slice.data.length > size) {
        slice.data.length = size;
        slice.header.flags &= (uint8_t) ~(TCP_FIN | TCP_PSH);
    }
    return slice;
}

/* RFC 793 3.4, "Reset Generation" */
struct tcp_segment tcp_segment_reset(const struct tcp_segment *cause)
{
    const struct tcp *tcp = &cause->header;
    struct tcp_segment reset = {.ends = tcp_ends_reversed(&cause->ends), .header.flags = TCP_RST};
    if (tcp->flags & TCP_ACK) {
        reset.header.sequence = tcp->acknowledgment;
        return reset;
    }
    size_t taken = cause->data.length + !!(tcp->flags & TCP_SYN) + !!(tcp->flags & TCP_FIN);
    put32(&reset.header.acknowledgment, get32(&tcp->sequence) + (uint32_t)taken);
    reset.header.flags |= TCP_ACK;
    return reset;
}

void tcp_packet_mark_super(struct packet *packet, uint16_t segment_size)
{
    size_t start = ip_fixed_length(ip_version(packet->data));
    packet->checksum_start = packet->data + start;
    packet->checksum_offset = offsetof(struct tcp, checksum);
    packet->segment_size = segment_size;
    put16(packet->checksum_start + packet->checksum_offset,
          checksum_fold(checksum_pseudo(packet->data, PROTO_TCP, packet->length - start)));
}
