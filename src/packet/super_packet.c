/* Cuts a TCP or UDP super-packet into the packets that it stands for. */
#include "srv6d/packet/super_packet.h"

#include "srv6d/packet/checksum.h"

enum {
    ETHER_BRIDGED = 0x6558,
    PROTO_GRE = 47,
    GRE_HAS_CHECKSUM = 0x8000,
    GRE_HAS_KEY = 0x2000,
    OVERLAY_HEADER_LENGTH = 8,
    WALK_FAILED = 256, /* no protocol has this number */
};

/* A pass over the headers of one segment, from the outside in. */
struct walk {
    uint8_t *at;
    const uint8_t *transport, *end;
    size_t index;
    const void *ip; /* the last one passed */
    /* The checksum of a customer's own tunnel covers the segment, so it is made last. */
    uint8_t *tunnel, *tunnel_field;
};

static bool is_tcp(const struct packet *packet)
{
    return packet->checksum_offset == offsetof(struct tcp, checksum);
}

bool gso_state_fits(const struct packet *packet)
{
    if (!packet->checksum_start)
        return !packet->segment_size;
    if (packet->checksum_start < packet->data)
        return false;
    size_t start = (size_t)(packet->checksum_start - packet->data);
    if (!packet_at(packet, start + packet->checksum_offset, sizeof(be16)))
        return false;
    if (!packet->segment_size || packet->checksum_offset == offsetof(struct udp, checksum))
        return true;
    const struct tcp *tcp = PACKET_AT(packet, start, struct tcp);
    return is_tcp(packet) && tcp && tcp_header_length(tcp) >= sizeof(*tcp) &&
           packet_at(packet, start, tcp_header_length(tcp));
}

size_t gso_segment_count(const struct packet *packet)
{
    if (!packet->segment_size)
        return 1;
    size_t payload = packet->length - gso_header_length(packet);
    return payload ? (payload + packet->segment_size - 1) / packet->segment_size : 1;
}

static void *take(struct walk *walk, size_t size)
{
    if (size > (size_t)(walk->transport - walk->at))
        return NULL;
    walk->at += size;
    return walk->at - size;
}

static unsigned protocol_of_type(unsigned type)
{
    if (type == ETHER_BRIDGED)
        return PROTO_ETHERNET;
    return type == ETHER_IP4 ? PROTO_IP4 : type == ETHER_IP6 ? PROTO_IP6 : WALK_FAILED;
}

/* Each of these passes one header, and returns the protocol of the next. */

static unsigned pass_ethernet(struct walk *walk)
{
    if (!take(walk, sizeof(struct ethernet)))
        return WALK_FAILED;
    unsigned type = get16(walk->at - sizeof(be16));
    while (ether_type_is_tag(type) && take(walk, sizeof(struct vlan_tag)))
        type = get16(walk->at - sizeof(be16));
    return protocol_of_type(type);
}

static unsigned pass_ip4(struct walk *walk)
{
    struct ip4 *ip = take(walk, sizeof(*ip));
    if (!ip || ip4_header_length(ip) < sizeof(*ip) || !take(walk, ip4_header_length(ip) - sizeof(*ip)))
        return WALK_FAILED;
    put16(&ip->total_length, (size_t)(walk->end - (uint8_t *)ip));
    put16(&ip->identification, get16(&ip->identification) + walk->index);
    checksum_set_ip4(ip);
    walk->ip = ip;
    return ip->protocol;
}

static unsigned pass_ip6(struct walk *walk)
{
    struct ip6 *ip = take(walk, sizeof(*ip));
    if (!ip)
        return WALK_FAILED;
    put16(&ip->payload_length, (size_t)(walk->end - walk->at));
    walk->ip = ip;
    return ip->next_header;
}

static unsigned pass_extension(struct walk *walk)
{
    const uint8_t *header = take(walk, 8);
    return header && take(walk, (size_t)header[1] * 8) ? header[0] : WALK_FAILED;
}

static bool defer_checksum(struct walk *walk, void *header, void *field, uint32_t sum)
{
    if (walk->tunnel || !field)
        return false;
    put16(field, checksum_fold(sum));
    walk->tunnel = header;
    walk->tunnel_field = field;
    return true;
}

/* Over a veth, a customer's VXLAN, Geneve and GRE arrive as super-packets too. */
static unsigned pass_overlay(struct walk *walk)
{
    struct udp *udp = take(walk, sizeof(*udp) + OVERLAY_HEADER_LENGTH);
    if (!udp)
        return WALK_FAILED;
    size_t length = (size_t)(walk->end - (uint8_t *)udp);
    put16(&udp->length, length);
    if (get16(&udp->checksum) &&
        !defer_checksum(walk, udp, &udp->checksum, checksum_pseudo(walk->ip, PROTO_UDP, length)))
        return WALK_FAILED;
    const uint8_t *overlay = (const uint8_t *)(udp + 1);
    unsigned geneve_payload = protocol_of_type(get16(overlay + 2));
    if (geneve_payload == WALK_FAILED)
        return PROTO_ETHERNET;
    return take(walk, (size_t)(overlay[0] & 0x3f) * 4) ? geneve_payload : WALK_FAILED;
}

static unsigned pass_gre(struct walk *walk)
{
    uint8_t *gre = take(walk, 4);
    if (!gre || get16(gre) & ~(GRE_HAS_CHECKSUM | GRE_HAS_KEY))
        return WALK_FAILED;
    if (get16(gre) & GRE_HAS_CHECKSUM && !defer_checksum(walk, gre, take(walk, 4), 0))
        return WALK_FAILED;
    if (get16(gre) & GRE_HAS_KEY && !take(walk, 4))
        return WALK_FAILED;
    return protocol_of_type(get16(gre + 2));
}

static unsigned pass_header(struct walk *walk, unsigned protocol)
{
    switch (protocol) {
    case PROTO_ETHERNET:
        return pass_ethernet(walk);
    case PROTO_IP4:
        return pass_ip4(walk);
    case PROTO_IP6:
        return pass_ip6(walk);
    case PROTO_HOP_BY_HOP:
    case PROTO_ROUTING:
    case PROTO_DESTINATION:
        return pass_extension(walk);
    case PROTO_UDP:
        return pass_overlay(walk);
    case PROTO_GRE:
        return pass_gre(walk);
    default:
        return WALK_FAILED;
    }
}

static void adjust_tcp(struct tcp *tcp, size_t offset, bool last)
{
    put32(&tcp->sequence, get32(&tcp->sequence) + (uint32_t)offset);
    if (offset)
        tcp->flags &= (uint8_t)~TCP_CWR;
    if (!last)
        tcp->flags &= (uint8_t) ~(TCP_FIN | TCP_PSH);
}

/* The headers of a packet that holds at most `count` segments, from `first` on. False if the walk fails. */
static inline bool write_headers(struct walk *walk, const struct packet *packet, bool framed, size_t first,
                                 size_t count, uint8_t *out)
{
    size_t headers = gso_header_length(packet), offset = first * packet->segment_size;
    size_t left = packet->length - headers - offset, most = count * packet->segment_size;
    size_t payload = left < most ? left : most;
    uint8_t *transport = out + (packet->checksum_start - packet->data);
    memcpy(out, packet->data, headers);

    *walk = (struct walk){.at = out, .transport = transport, .end = out + headers + payload, .index = first};
    unsigned protocol = framed ? PROTO_ETHERNET : ip_version(out) == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6;
    while (protocol != WALK_FAILED && walk->at < transport)
        protocol = pass_header(walk, protocol);
    if (protocol != (is_tcp(packet) ? PROTO_TCP : PROTO_UDP))
        return false;
    if (is_tcp(packet))
        adjust_tcp((struct tcp *)transport, offset, payload == left);
    else
        put16(&((struct udp *)transport)->length, (size_t)(walk->end - transport));
    return true;
}

/* The pending sum stays right under a routing header, so only its length is exchanged. */
static uint32_t length_change(const struct packet *packet, const struct walk *walk)
{
    uint32_t whole = (uint32_t)(packet->data + packet->length - packet->checksum_start);
    return (uint32_t)(walk->end - walk->transport) + checksum_finish(whole);
}

size_t gso_write_segment(const struct packet *packet, bool framed, size_t index, uint8_t *out)
{
    if (!packet->segment_size) {
        struct packet copy = {.data = memcpy(out, packet->data, packet->length), .length = packet->length};
        copy.checksum_offset = packet->checksum_offset;
        copy.checksum_start = packet->checksum_start ? out + (packet->checksum_start - packet->data) : NULL;
        checksum_complete(&copy);
        return copy.length;
    }
    struct walk walk;
    if (!write_headers(&walk, packet, framed, index, 1, out))
        return 0;
    size_t headers = gso_header_length(packet), start = (size_t)(walk.transport - out);
    size_t payload = (size_t)(walk.end - out) - headers;
    uint8_t *transport = out + start;
    uint32_t sum = checksum_add(length_change(packet, &walk), transport, headers - start);
    sum = checksum_copy(sum, out + headers, packet->data + headers + index * packet->segment_size, payload);
    put16(transport + packet->checksum_offset, checksum_for_field(sum, packet->checksum_offset));
    if (walk.tunnel)
        put16(walk.tunnel_field,
              checksum_for_field(checksum_add(0, walk.tunnel, (size_t)(walk.end - walk.tunnel)),
                                 (size_t)(walk.tunnel_field - walk.tunnel)));
    return headers + payload;
}

bool gso_write_run(const struct packet *packet, bool framed, size_t first, size_t count, struct packet *run)
{
    struct walk walk;
    if (!write_headers(&walk, packet, framed, first, count, run->data))
        return false;
    size_t headers = gso_header_length(packet);
    run->length = (uint32_t)(walk.end - run->data);
    run->checksum_start = run->data + (walk.transport - run->data);
    run->checksum_offset = packet->checksum_offset;
    run->segment_size = packet->segment_size;
    memcpy(run->data + headers, packet->data + headers + first * packet->segment_size, run->length - headers);
    uint8_t *field = run->checksum_start + run->checksum_offset;
    put16(field, checksum_fold(get16(field) + length_change(packet, &walk)));
    return true;
}

void gso_remove_jumbo_option(struct packet *packet, bool framed)
{
    /* The header's length, and the option's type and length. */
    static const uint8_t jumbo[] = {0, 0xc2, 4};
    struct walk walk = {.at = packet->data, .transport = packet->checksum_start};
    if (framed ? pass_ethernet(&walk) != PROTO_IP6 : ip_version(packet->data) != FAMILY_IP6)
        return;
    struct ip6 *ip = take(&walk, sizeof(*ip));
    const uint8_t *options = ip && ip->next_header == PROTO_HOP_BY_HOP ? take(&walk, 8) : NULL;
    if (!options || memcmp(options + 1, jumbo, sizeof(jumbo)) != 0)
        return;
    ip->next_header = options[0];
    memmove(packet->data + 8, packet->data, (size_t)(options - packet->data));
    packet_pull(packet, 8);
}
