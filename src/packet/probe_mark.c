/* Writes and reads the mark of a probe that is sent in a customer's name. */
#include "srv6d/packet/probe_mark.h"

#include "srv6d/packet/checksum.h"
#include "srv6d/packet/icmp.h"

enum {
    HEADER = sizeof(struct icmp), /* and UDP's */
    TCP_MARK = 0x5a,
    TCP_WINDOW = 1024,
    STOPS = 0x51
};

/* After the data's first two octets. In the probes of `ping` and `traceroute` each octet is its own offset,
 * and those must not be caught when they run between the same two addresses. */
static const uint8_t pattern[] = {14, 13, 12, 11, 10};

size_t probe_mark_length(uint8_t protocol, struct probe_mark mark)
{
    return protocol == PROTO_TCP   ? sizeof(struct tcp)
           : protocol == PROTO_UDP ? (size_t)PROBE_UDP_LENGTH_LEAST + mark.sequence
                                   : HEADER + PROBE_MARK_LENGTH;
}

void probe_mark_write(uint8_t *upper, size_t length, uint8_t protocol, uint16_t port, struct probe_mark mark)
{
    for (size_t i = 0; i < length; i++)
        upper[i] = (uint8_t)i;
    if (protocol != PROTO_TCP)
        memcpy(upper + HEADER + sizeof(be16), pattern, sizeof(pattern));
    if (protocol == PROTO_TCP) {
        struct tcp *tcp = (void *)upper;
        *tcp = (struct tcp){.offset = sizeof(*tcp) / 4 << 4, .flags = TCP_SYN};
        put16(&tcp->source, UINT16_MAX - mark.flow);
        put16(&tcp->destination, port);
        put32(&tcp->sequence, (uint32_t)mark.identifier << 16 | TCP_MARK << 8 | mark.sequence);
        put16(&tcp->window, TCP_WINDOW);
    } else if (protocol == PROTO_UDP) {
        struct udp *udp = (void *)upper;
        put16(&udp->source, UINT16_MAX - mark.flow);
        put16(&udp->destination, port);
        put16(&udp->length, length);
    } else {
        struct icmp *icmp = (void *)upper;
        *icmp = (struct icmp){.type = protocol == PROTO_ICMP4 ? ICMP4_ECHO : ICMP6_ECHO};
        put16(&icmp->identifier, mark.identifier);
        put16(&icmp->sequence, mark.sequence);
        put16(upper + HEADER, mark.flow);
        if (mark.stops_at_first_pe)
            upper[HEADER + PROBE_MARK_LENGTH - 1] = STOPS;
    }
}

void probe_mark_seal_udp(uint8_t *upper, struct probe_mark mark)
{
    struct udp *udp = (void *)upper;
    checksum_replace((be16 *)(udp + 1), get16(&udp->checksum), mark.identifier);
    put16(&udp->checksum, mark.identifier);
}

static enum probe_likeness read_tcp(struct bytes upper, struct probe_mark *mark)
{
    const struct tcp *tcp = (const void *)upper.data;
    bool is_whole = upper.length >= sizeof(*tcp);
    mark->is_answer = is_whole && tcp->flags & TCP_ACK && tcp->flags & (TCP_SYN | TCP_RST);
    uint32_t number = mark->is_answer ? get32(&tcp->acknowledgment) - 1 : get32(&tcp->sequence);
    mark->flow = UINT16_MAX - get16(mark->is_answer ? &tcp->destination : &tcp->source);
    mark->identifier = (uint16_t)(number >> 16);
    mark->sequence = (uint8_t)number;
    if ((uint8_t)(number >> 8) != TCP_MARK || mark->flow > PROBE_MARKED_FLOWS ||
        (is_whole && !mark->is_answer && tcp->flags != TCP_SYN))
        return NOT_A_PROBE;
    return is_whole ? A_PROBE : MAYBE_A_PROBE;
}

static enum probe_likeness read_pattern(struct bytes upper, struct probe_mark *mark)
{
    if (upper.length < HEADER + PROBE_MARK_LENGTH)
        return MAYBE_A_PROBE;
    mark->flow = get16(upper.data + HEADER);
    mark->stops_at_first_pe = upper.data[HEADER + PROBE_MARK_LENGTH - 1] == STOPS;
    return memcmp(upper.data + HEADER + sizeof(be16), pattern, sizeof(pattern)) ? NOT_A_PROBE : A_PROBE;
}

uint16_t probe_mark_echo_flow(struct bytes upper)
{
    struct probe_mark mark;
    return read_pattern(upper, &mark) == A_PROBE && ((const struct icmp *)upper.data)->type == ICMP4_ECHO
               ? mark.flow
               : 0;
}

enum probe_likeness probe_mark_read(const struct ip_summary *packet, struct probe_mark *mark)
{
    const struct icmp *icmp = icmp_of(packet);
    bool is_ip4 = packet->source.family == FAMILY_IP4;
    enum probe_likeness likeness = NOT_A_PROBE;
    *mark = (struct probe_mark){0};
    if (packet->payload.length < HEADER)
        return NOT_A_PROBE;
    if (packet->protocol == PROTO_TCP) {
        likeness = read_tcp(packet->payload, mark);
    } else if (packet->protocol == PROTO_UDP) {
        const struct udp *udp = (const void *)packet->payload.data;
        mark->identifier = get16(&udp->checksum);
        mark->sequence = (uint16_t)(get16(&udp->length) - PROBE_UDP_LENGTH_LEAST);
        likeness = read_pattern(packet->payload, mark);
    } else if (icmp) {
        mark->is_answer = icmp->type == (is_ip4 ? ICMP4_ECHO_ANSWER : ICMP6_ECHO_ANSWER);
        mark->identifier = get16(&icmp->identifier);
        mark->sequence = get16(&icmp->sequence);
        if (mark->is_answer || icmp->type == (is_ip4 ? ICMP4_ECHO : ICMP6_ECHO))
            likeness = read_pattern(packet->payload, mark);
    }
    return mark->identifier >= PROBE_IDENTIFIER_MIN && mark->sequence <= UINT8_MAX ? likeness : NOT_A_PROBE;
}
