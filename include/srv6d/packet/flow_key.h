/* The fields of an IP packet by which ACLs judge it and samples are grouped. Five words hold them all. */
#pragma once

#include "srv6d/packet/ip.h"

union flow_fields {
    struct {
        uint64_t source_port : 16, destination_port : 16, protocol : 8, dscp : 8, family : 8;
        uint64_t has_ports : 1;
        uint64_t established : 1; /* TCP with ACK or RST */
        uint64_t later_fragment : 1;
        uint64_t discovery : 1; /* neighbor discovery, with the hop limit that shows it is from this link */
        uint64_t unused : 4;
    };
    uint64_t word;
};

/* As the bytes of a `struct ip_addr`. */
union flow_address {
    struct ip6_addr v6;
    uint64_t words[2];
};

struct flow_key {
    union flow_address source, destination;
    union flow_fields fields;
};

static inline bool protocol_has_ports(unsigned protocol)
{
    return protocol == PROTO_TCP || protocol == PROTO_UDP || protocol == PROTO_SCTP;
}

static inline struct ip_addr flow_address_ip(union flow_address address, unsigned family)
{
    return (struct ip_addr){.v6 = address.v6, .family = (uint8_t)family};
}

/* All that follows the addresses, past any options and extension headers. Zero as for flow_key_read(). */
union flow_fields flow_fields_read(struct bytes packet);

/*
 * The bytes are an IP packet with a whole fixed header and no padding. False if its headers end before the
 * ports or TCP's flags do, as in a first fragment that is cut to slip past a filter (RFC 1858, RFC 7112).
 */
static inline bool flow_key_read(struct bytes packet, struct flow_key *key)
{
    const struct ip4 *ip4 = (const void *)packet.data;
    const struct ip6 *ip6 = (const void *)packet.data;
    unsigned family = ip_version(packet.data), protocol;
    size_t offset = ip_fixed_length(family);
    if (family == FAMILY_IP4) {
        key->source = key->destination = (union flow_address){.words = {0, 0}};
        memcpy(&key->source, &ip4->source, sizeof(ip4->source));
        memcpy(&key->destination, &ip4->destination, sizeof(ip4->destination));
        bool is_plain = ip4_header_length(ip4) == sizeof(*ip4) && !(get16(&ip4->fragment) & IP4_OFFSET_MASK);
        protocol = is_plain ? ip4->protocol : PROTO_NONE;
    } else {
        key->source.v6 = ip6->source;
        key->destination.v6 = ip6->destination;
        protocol = ip6->next_header;
    }
    const struct tcp *tcp = (const void *)(packet.data + offset);
    if (UNLIKELY(protocol == PROTO_TCP
                     ? packet.length < offset + sizeof(*tcp)
                     : protocol != PROTO_UDP || packet.length < offset + sizeof(struct udp)))
        return (key->fields = flow_fields_read(packet)).word;
    key->fields =
        (union flow_fields){.source_port = get16(&tcp->source),
                            .destination_port = get16(&tcp->destination),
                            .protocol = protocol,
                            .dscp = ip_traffic_class(packet.data) >> DSCP_SHIFT,
                            .family = family,
                            .has_ports = true,
                            .established = protocol == PROTO_TCP && tcp->flags & (TCP_ACK | TCP_RST)};
    return true;
}
