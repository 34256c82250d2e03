/* A hash that is the same for all packets of a flow, and for all fragments of a datagram. */
#include "srv6d/packet/flow.h"

#include "srv6d/packet/ip.h"
#include "srv6d/packet/probe_mark.h"

static uint32_t never_zero(uint64_t hash)
{
    return (uint32_t)hash ? (uint32_t)hash : 1;
}

static uint64_t word_at(const void *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof(word));
    return word;
}

/* The protocol with its two ports, or `otherwise`. */
static uint64_t ports_or(struct bytes packet, size_t offset, uint8_t protocol, uint64_t otherwise)
{
    bool has_ports = protocol == PROTO_TCP || protocol == PROTO_UDP || protocol == PROTO_SCTP;
    return has_ports && offset + 4 <= packet.length ? (uint64_t)protocol << 32 | get32(packet.data + offset)
                                                    : otherwise;
}

uint32_t flow_of_ip(struct bytes packet)
{
    if (ip_version(packet.data) == FAMILY_IP4) {
        const struct ip4 *ip = (const void *)packet.data;
        bool fragment = get16(&ip->fragment) & (IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK);
        uint64_t upper =
            fragment ? ip->protocol : ports_or(packet, ip4_header_length(ip), ip->protocol, ip->protocol);
        /* IPv4 has no flow label, and a probe that passes through a second PE must still try all its paths.
         */
        if (UNLIKELY(upper == PROTO_ICMP4))
            upper |= (uint64_t)probe_mark_echo_flow(bytes_from(packet, ip4_header_length(ip))) << 8;
        return never_zero(hash_mix(hash_mix(0, word_at(&ip->source)), upper));
    }
    /* RFC 6438: the flow label stands in for ports that lie deeper, as they do in a tunnel. */
    const struct ip6 *ip = (const void *)packet.data;
    uint64_t upper = ports_or(packet, sizeof(*ip), ip->next_header, get32(ip) & IP6_LABEL_MASK);
    uint64_t source = hash_pair(word_at(ip->source.bytes) ^ upper, word_at(ip->source.bytes + 8));
    return never_zero(hash_pair(word_at(ip->destination.bytes) ^ source, word_at(ip->destination.bytes + 8)));
}

uint32_t flow_of_frame(struct bytes frame)
{
    size_t offset = offsetof(struct ethernet, type);
    while (ether_type_is_tag(get16(frame.data + offset)) &&
           offset + sizeof(struct vlan_tag) + 2 <= frame.length)
        offset += sizeof(struct vlan_tag);
    uint16_t type = get16(frame.data + offset);
    struct bytes payload = bytes_from(frame, offset + 2);
    unsigned family = type == ETHER_IP4 ? FAMILY_IP4 : type == ETHER_IP6 ? FAMILY_IP6 : FAMILY_NONE;
    if (family && payload.length >= ip_fixed_length(family) && ip_version(payload.data) == family)
        return flow_of_ip(payload);
    return never_zero(hash_bytes(0, frame.data, sizeof(struct ethernet)));
}
