/* Joins TCP segments or UDP datagrams into a super-packet. */
#include "srv6d/packet/coalesce.h"

#include "srv6d/packet/checksum.h"

enum {
    /* Bulk senders fill their datagrams, and QUIC's have at least 1200 octets. Small ones would gain little.
     */
    DATAGRAM_PAYLOAD_MIN = 1024
};

/* The segments that have joined so far. */
struct train {
    const struct packet *first;
    struct plain_headers at;
    size_t header_length, segment_size;
    size_t count, payload;
};

static size_t find_ip(const struct packet *packet, unsigned *family)
{
    size_t offset = offsetof(struct ethernet, type);
    const be16 *type;
    while ((type = PACKET_AT(packet, offset, be16)) && ether_type_is_tag(get16(type)))
        offset += sizeof(struct vlan_tag);
    unsigned value = type ? get16(type) : 0;
    *family = value == ETHER_IP4 ? FAMILY_IP4 : value == ETHER_IP6 ? FAMILY_IP6 : FAMILY_NONE;
    return offset + sizeof(be16);
}

bool plain_headers_find(const struct packet *packet, bool framed, struct plain_headers *headers)
{
    unsigned family = FAMILY_NONE;
    size_t offset = framed ? find_ip(packet, &family) : 0;
    const struct ip4 *ip4 = PACKET_AT(packet, offset, struct ip4);
    if (!ip4 || (framed && ip_version(ip4) != family))
        return false;
    if (ip_version(ip4) == FAMILY_IP4) {
        *headers = (struct plain_headers){offset, offset + sizeof(*ip4), ip4->protocol};
        return ip4_header_length(ip4) == sizeof(*ip4) && !(get16(&ip4->fragment) & ~IP4_DONT_FRAGMENT) &&
               offset + get16(&ip4->total_length) == packet->length;
    }
    const struct ip6 *ip6 = PACKET_AT(packet, offset, struct ip6);
    if (!ip6 || ip_version(ip6) != FAMILY_IP6)
        return false;
    *headers = (struct plain_headers){offset, offset + sizeof(*ip6), ip6->next_header};
    return headers->transport + get16(&ip6->payload_length) == packet->length;
}

static struct tcp *tcp_of(const struct train *train, const struct packet *packet)
{
    return (struct tcp *)(packet->data + train->at.transport);
}

static size_t checksum_offset(const struct train *train)
{
    return train->at.protocol == PROTO_TCP ? offsetof(struct tcp, checksum) : offsetof(struct udp, checksum);
}

/* Merging would hide a wrong checksum from the receiver. A pending one has not crossed a wire yet. */
static bool is_intact(const struct train *train, const struct packet *packet)
{
    const uint8_t *ip = packet->data + train->at.ip, *transport = packet->data + train->at.transport;
    if (ip_version(ip) == FAMILY_IP4 && checksum_finish(checksum_add(0, ip, sizeof(struct ip4))))
        return false;
    if (packet->checksum_start)
        return packet->checksum_start == transport && packet->checksum_offset == checksum_offset(train);
    size_t length = packet->length - train->at.transport;
    return !checksum_finish(checksum_add(checksum_pseudo(ip, train->at.protocol, length), transport, length));
}

static bool start_train(struct train *train, const struct packet *packet, size_t transport_length)
{
    train->first = packet;
    train->header_length = train->at.transport + transport_length;
    train->payload = train->segment_size = packet->length - train->header_length;
    train->count = 1;
    return packet->length > train->header_length;
}

static bool start_tcp(struct train *train, const struct packet *packet, bool framed)
{
    if (packet->segment_size || !plain_headers_find(packet, framed, &train->at) ||
        train->at.protocol != PROTO_TCP)
        return false;
    const struct tcp *tcp = PACKET_AT(packet, train->at.transport, struct tcp);
    if (!tcp || tcp_header_length(tcp) < sizeof(*tcp) || (tcp->flags & ~(TCP_ECE | TCP_CWR)) != TCP_ACK)
        return false;
    return start_train(train, packet, tcp_header_length(tcp));
}

static bool same_bytes(const void *a, const void *b, size_t from, size_t to)
{
    return memcmp((const uint8_t *)a + from, (const uint8_t *)b + from, to - from) == 0;
}

static bool ip_follows(const struct train *train, const struct packet *packet)
{
    const void *first = train->first->data + train->at.ip, *next = packet->data + train->at.ip;
    if (ip_version(first) == FAMILY_IP6)
        return same_bytes(first, next, 0, offsetof(struct ip6, payload_length)) &&
               same_bytes(first, next, offsetof(struct ip6, next_header), sizeof(struct ip6)) &&
               train->at.transport + get16(&((const struct ip6 *)next)->payload_length) == packet->length;
    const struct ip4 *a = first, *b = next;
    return same_bytes(a, b, 0, offsetof(struct ip4, total_length)) &&
           same_bytes(a, b, offsetof(struct ip4, fragment), offsetof(struct ip4, checksum)) &&
           same_bytes(a, b, offsetof(struct ip4, source), sizeof(struct ip4)) &&
           get16(&b->identification) == (uint16_t)(get16(&a->identification) + train->count) &&
           train->at.ip + get16(&b->total_length) == packet->length;
}

static bool tcp_follows(const struct train *train, const struct packet *packet)
{
    const struct tcp *a = tcp_of(train, train->first), *b = tcp_of(train, packet);
    return same_bytes(a, b, 0, offsetof(struct tcp, sequence)) &&
           get32(&b->sequence) == (uint32_t)(get32(&a->sequence) + train->payload) &&
           same_bytes(a, b, offsetof(struct tcp, acknowledgment), offsetof(struct tcp, flags)) &&
           (b->flags & ~(TCP_PSH | TCP_FIN)) == (a->flags & ~TCP_CWR) && SAME(&a->window, &b->window) &&
           same_bytes(a, b, offsetof(struct tcp, urgent), tcp_header_length(a));
}

/* One with no checksum would gain one. */
static bool is_plain_datagram(const struct train *train, const struct packet *packet)
{
    const struct udp *udp = PACKET_AT(packet, train->at.transport, struct udp);
    return udp && get16(&udp->checksum) && train->at.transport + get16(&udp->length) == packet->length;
}

static bool udp_follows(const struct train *train, const struct packet *packet)
{
    size_t ports = train->at.transport;
    return same_bytes(train->first->data, packet->data, ports, ports + offsetof(struct udp, length)) &&
           is_plain_datagram(train, packet);
}

static bool follows(const struct train *train, const struct packet *packet)
{
    if (packet->segment_size || packet->length <= train->header_length)
        return false;
    size_t payload = packet->length - train->header_length;
    return payload <= train->segment_size &&
           train->header_length - train->at.ip + train->payload + payload <= IP_LENGTH_MAX &&
           (train->at.protocol == PROTO_TCP ? tcp_follows(train, packet) : udp_follows(train, packet)) &&
           ip_follows(train, packet) && same_bytes(train->first->data, packet->data, 0, train->at.ip) &&
           (train->count > 1 || is_intact(train, train->first)) && is_intact(train, packet);
}

static void describe_whole(const struct train *train, struct packet *first)
{
    void *ip = first->data + train->at.ip;
    uint8_t *transport = first->data + train->at.transport;
    size_t length = train->header_length - train->at.transport + train->payload;
    if (ip_version(ip) == FAMILY_IP4) {
        put16(&((struct ip4 *)ip)->total_length, sizeof(struct ip4) + length);
        checksum_set_ip4(ip);
    } else {
        put16(&((struct ip6 *)ip)->payload_length, length);
    }
    if (train->at.protocol == PROTO_UDP)
        put16(&((struct udp *)transport)->length, length);
    first->checksum_start = transport;
    first->checksum_offset = (uint16_t)checksum_offset(train);
    put16(transport + first->checksum_offset, checksum_fold(checksum_pseudo(ip, train->at.protocol, length)));
    first->segment_size = (uint16_t)train->segment_size;
}

size_t coalesce(struct packet *const *packets, size_t count, bool framed)
{
    struct train train;
    if (count < 2 || !start_tcp(&train, packets[0], framed))
        return 1;
    uint8_t last_flags = 0;
    while (train.count < count && follows(&train, packets[train.count])) {
        const struct packet *packet = packets[train.count++];
        train.payload += packet->length - train.header_length;
        last_flags = tcp_of(&train, packet)->flags & (TCP_PSH | TCP_FIN);
        if (last_flags || packet->length < packets[0]->length)
            break;
    }
    if (train.count > 1)
        describe_whole(&train, packets[0]);
    tcp_of(&train, packets[0])->flags |= last_flags;
    return train.count;
}

size_t coalesce_datagrams(struct packet *const *packets, size_t count, bool framed)
{
    const struct packet *first = packets[0];
    struct train train;
    if (count < 2 || first->length < DATAGRAM_PAYLOAD_MIN || first->segment_size ||
        !plain_headers_find(first, framed, &train.at) || train.at.protocol != PROTO_UDP ||
        !is_plain_datagram(&train, first) || !start_train(&train, first, sizeof(struct udp)) ||
        train.payload < DATAGRAM_PAYLOAD_MIN)
        return 1;
    while (train.count < count && follows(&train, packets[train.count])) {
        const struct packet *packet = packets[train.count++];
        train.payload += packet->length - train.header_length;
        if (packet->length < first->length)
            break;
    }
    if (train.count > 1)
        describe_whole(&train, packets[0]);
    return train.count;
}
