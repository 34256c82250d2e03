#include "repair.h"

#include "srv6d/packet/checksum.h"

struct walk {
    struct packet *packet;
    unsigned repairs;
    size_t offset;
    struct ip6 last_ip6; /* with the final destination */
};

/* Each of these passes one header, and returns the protocol of the next. */

static uint8_t pass_ethernet(struct walk *walk)
{
    walk->offset += offsetof(struct ethernet, type);
    const be16 *type;
    while ((type = PACKET_AT(walk->packet, walk->offset, be16)) && ether_type_is_tag(get16(type)))
        walk->offset += sizeof(struct vlan_tag);
    walk->offset += sizeof(*type);
    if (type && get16(type) == ETHER_IP4)
        return PROTO_IP4;
    return type && get16(type) == ETHER_IP6 ? PROTO_IP6 : PROTO_NONE;
}

static uint8_t pass_ip4(struct walk *walk)
{
    struct ip4 *ip = PACKET_AT(walk->packet, walk->offset, struct ip4);
    if (!ip || ip4_header_length(ip) < sizeof(*ip) ||
        !packet_at(walk->packet, walk->offset, ip4_header_length(ip)))
        return PROTO_NONE;
    if (walk->repairs & REPAIR_LENGTHS)
        put16(&ip->total_length, walk->packet->length - walk->offset);
    if (walk->repairs & REPAIR_CHECKSUMS)
        checksum_set_ip4(ip);
    walk->offset += ip4_header_length(ip);
    return ip->protocol;
}

static uint8_t pass_ip6(struct walk *walk)
{
    struct ip6 *ip = PACKET_AT(walk->packet, walk->offset, struct ip6);
    if (!ip)
        return PROTO_NONE;
    walk->offset += sizeof(*ip);
    if (walk->repairs & REPAIR_LENGTHS)
        put16(&ip->payload_length, walk->packet->length - walk->offset);
    walk->last_ip6 = *ip;
    return ip->next_header;
}

static uint8_t pass_extension(struct walk *walk, bool routing)
{
    const struct srh *header = PACKET_AT(walk->packet, walk->offset, struct srh);
    if (!header)
        return PROTO_NONE;
    const struct ip6_addr *last = PACKET_AT(walk->packet, walk->offset + sizeof(*header), struct ip6_addr);
    if (routing && last && header->segments_left)
        walk->last_ip6.destination = *last;
    walk->offset += srh_length(header);
    return header->next_header;
}

static uint8_t pass_icmp(struct walk *walk, uint8_t protocol)
{
    struct icmp *icmp = PACKET_AT(walk->packet, walk->offset, struct icmp);
    if (icmp && walk->repairs & REPAIR_CHECKSUMS) {
        size_t length = walk->packet->length - walk->offset;
        uint32_t sum = protocol == PROTO_ICMP6 ? checksum_pseudo(&walk->last_ip6, protocol, length) : 0;
        put16(&icmp->checksum, 0);
        put16(&icmp->checksum, checksum_finish(checksum_add(sum, icmp, length)));
    }
    return PROTO_NONE;
}

static uint8_t pass_transport(struct walk *walk, size_t checksum_offset)
{
    struct packet *packet = walk->packet;
    if (walk->repairs & REPAIR_AS_OFFLOADED &&
        packet_at(packet, walk->offset + checksum_offset, sizeof(be16))) {
        packet->checksum_start = packet->data + walk->offset;
        packet->checksum_offset = (uint16_t)checksum_offset;
    }
    return PROTO_NONE;
}

static uint8_t pass(struct walk *walk, uint8_t protocol)
{
    switch (protocol) {
    case PROTO_ETHERNET:
        return pass_ethernet(walk);
    case PROTO_IP4:
        return pass_ip4(walk);
    case PROTO_IP6:
        return pass_ip6(walk);
    case PROTO_HOP_BY_HOP:
    case PROTO_DESTINATION:
    case PROTO_ROUTING:
        return pass_extension(walk, protocol == PROTO_ROUTING);
    case PROTO_ICMP4:
    case PROTO_ICMP6:
        return pass_icmp(walk, protocol);
    case PROTO_TCP:
        return pass_transport(walk, offsetof(struct tcp, checksum));
    case PROTO_UDP:
        return pass_transport(walk, offsetof(struct udp, checksum));
    default:
        return PROTO_NONE;
    }
}

void repair_packet(struct packet *packet, bool framed, unsigned repairs)
{
    if (!packet->length)
        return;
    struct walk walk = {.packet = packet, .repairs = repairs, .last_ip6.version_class_label = {{6 << 4}}};
    uint8_t protocol = framed ? PROTO_ETHERNET : ip_version(packet->data) == 4 ? PROTO_IP4 : PROTO_IP6;
    while (protocol != PROTO_NONE)
        protocol = pass(&walk, protocol);
}
