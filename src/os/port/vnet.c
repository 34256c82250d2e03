/* The virtio header, by which tun devices and packet sockets pass a packet's offload state. */
#include "srv6d/os/port/vnet.h"

#include "srv6d/os/port/queue.h"
#include "srv6d/packet/coalesce.h"
#include "srv6d/packet/super_packet.h"

#ifndef VIRTIO_NET_HDR_GSO_UDP_L4
#define VIRTIO_NET_HDR_GSO_UDP_L4 5
#endif

static size_t checksum_offset_for(unsigned gso_type)
{
    switch (gso_type & ~(unsigned)VIRTIO_NET_HDR_GSO_ECN) {
    case VIRTIO_NET_HDR_GSO_TCPV4:
    case VIRTIO_NET_HDR_GSO_TCPV6:
        return offsetof(struct tcp, checksum);
    case VIRTIO_NET_HDR_GSO_UDP_L4:
        return offsetof(struct udp, checksum);
    default:
        return SIZE_MAX;
    }
}

bool vnet_read(struct packet *packet)
{
    struct virtio_net_hdr header;
    memcpy(&header, packet->data - VNET_LENGTH, VNET_LENGTH);
    if (!(header.flags & VIRTIO_NET_HDR_F_NEEDS_CSUM))
        return header.gso_type == VIRTIO_NET_HDR_GSO_NONE;
    if (header.csum_start >= packet->length)
        return false;
    packet->checksum_start = packet->data + header.csum_start;
    packet->checksum_offset = header.csum_offset;
    if (header.gso_type != VIRTIO_NET_HDR_GSO_NONE) {
        if (!header.gso_size || header.csum_offset != checksum_offset_for(header.gso_type))
            return false;
        packet->segment_size = header.gso_size;
    }
    return gso_state_fits(packet);
}

bool vnet_can_carry(const struct packet *packet, bool framed, bool udp_runs)
{
    /* Under a tunnel the kernel refuses a super-packet, and some cards would sum the wrong header. */
    struct plain_headers headers;
    if (!plain_headers_find(packet, framed, &headers) ||
        packet->data + headers.transport != packet->checksum_start)
        return false;
    if (headers.protocol == PROTO_TCP)
        return packet->checksum_offset == offsetof(struct tcp, checksum);
    return headers.protocol == PROTO_UDP && packet->checksum_offset == offsetof(struct udp, checksum) &&
           (!packet->segment_size || (udp_runs && gso_segment_count(packet) <= UDP_RUN_MAX));
}

static uint8_t gso_type_of(const struct packet *packet, bool framed)
{
    if (packet->checksum_offset == offsetof(struct udp, checksum))
        return VIRTIO_NET_HDR_GSO_UDP_L4;
    /* A coalesced packet holds less than its IP header says, but the header's place is found all the same. */
    struct plain_headers headers = {0};
    plain_headers_find(packet, framed, &headers);
    bool ip4 = ip_version(packet->data + headers.ip) == FAMILY_IP4;
    bool congested = ((const struct tcp *)packet->checksum_start)->flags & TCP_CWR;
    return (ip4 ? VIRTIO_NET_HDR_GSO_TCPV4 : VIRTIO_NET_HDR_GSO_TCPV6) |
           (congested ? VIRTIO_NET_HDR_GSO_ECN : 0);
}

void vnet_write(uint8_t *out, const struct packet *packet, bool framed)
{
    struct virtio_net_hdr header = {
        .flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
        .hdr_len = (uint16_t)packet->length,
        .csum_start = (uint16_t)(packet->checksum_start - packet->data),
        .csum_offset = packet->checksum_offset,
    };
    if (packet->segment_size) {
        header.gso_type = gso_type_of(packet, framed);
        header.gso_size = packet->segment_size;
        header.hdr_len = (uint16_t)gso_header_length(packet);
    }
    memcpy(out, &header, VNET_LENGTH);
}
