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

/* A value in its place in the word. Storing to the member instead would go through memory, and stall. */
#define FLOW_FIELD(member, value) ((uint64_t)(value) * (union flow_fields){.member = 1}.word)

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

static inline uint64_t flow_word_at(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof(word));
    return word;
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
    const struct tcp *tcp;
    if (family == FAMILY_IP4) {
        key->source.words[0] = htobe64((uint64_t)get32(&ip4->source) << 32);
        key->destination.words[0] = htobe64((uint64_t)get32(&ip4->destination) << 32);
        key->source.words[1] = key->destination.words[1] = 0;
        bool is_plain = ip4_header_length(ip4) == sizeof(*ip4) && !(get16(&ip4->fragment) & IP4_OFFSET_MASK);
        protocol = is_plain ? ip4->protocol : PROTO_NONE;
        tcp = (const void *)(ip4 + 1);
    } else {
        key->source.words[0] = flow_word_at(ip6->source.bytes);
        key->source.words[1] = flow_word_at(ip6->source.bytes + 8);
        key->destination.words[0] = flow_word_at(ip6->destination.bytes);
        key->destination.words[1] = flow_word_at(ip6->destination.bytes + 8);
        protocol = ip6->next_header;
        tcp = (const void *)(ip6 + 1);
    }
    size_t left = (size_t)(packet.data + packet.length - (const uint8_t *)tcp);
    if (UNLIKELY(protocol == PROTO_TCP ? left < sizeof(*tcp)
                                       : protocol != PROTO_UDP || left < sizeof(struct udp)))
        return (key->fields.word = flow_fields_read(packet).word);
    bool established = protocol == PROTO_TCP && tcp->flags & (TCP_ACK | TCP_RST);
    key->fields.word =
        FLOW_FIELD(source_port, get16(&tcp->source)) |
        FLOW_FIELD(destination_port, get16(&tcp->destination)) | FLOW_FIELD(protocol, protocol) |
        FLOW_FIELD(dscp, ip_traffic_class(packet.data) >> DSCP_SHIFT) | FLOW_FIELD(family, family) |
        FLOW_FIELD(has_ports, true) | FLOW_FIELD(established, established);
    return true;
}
