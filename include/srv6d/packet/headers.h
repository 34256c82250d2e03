/* The headers that we read and write. They are bytes alone, so they may lie at any alignment. */
#pragma once

#include "srv6d/lib/bytes.h"
#include "srv6d/packet/address.h"

typedef struct {
    uint8_t bytes[2];
} be16;

typedef struct {
    uint8_t bytes[4];
} be32;

enum ether_type {
    ETHER_LENGTH_MAX = 1500, /* up to here the field is a length, and LLC follows */
    ETHER_IP4 = 0x0800,
    ETHER_ARP = 0x0806,
    ETHER_VLAN = 0x8100,
    ETHER_IP6 = 0x86dd,
    ETHER_SLOW_PROTOCOL = 0x8809, /* LACP and link OAM, which concern one link alone */
    ETHER_JUMBO_LLC = 0x8870,
    ETHER_SERVICE_VLAN = 0x88a8 /* 802.1ad */
};

enum protocol {
    PROTO_HOP_BY_HOP = 0,
    PROTO_ICMP4 = 1,
    PROTO_IP4 = 4,
    PROTO_TCP = 6,
    PROTO_UDP = 17,
    PROTO_IP6 = 41,
    PROTO_ROUTING = 43,
    PROTO_FRAGMENT = 44,
    PROTO_AUTHENTICATION = 51,
    PROTO_ICMP6 = 58,
    PROTO_NONE = 59,
    PROTO_DESTINATION = 60,
    PROTO_SCTP = 132,
    PROTO_ETHERNET = 143,
};

enum {
    IP4_MIN_MTU = 68,
    IP6_MIN_MTU = 1280,
    IP_LENGTH_MAX = 65535,
    IP4_DONT_FRAGMENT = 0x4000,
    IP4_MORE_FRAGMENTS = 0x2000,
    IP4_OFFSET_MASK = 0x1fff,
    IP6_LABEL_MASK = 0xfffff,
    IP6_MORE_FRAGMENTS = 1,
    IP6_OFFSET_MASK = 0xfff8,
    ROUTING_TYPE_SRH = 4,
    VLAN_ID_MASK = 0x0fff,
};

enum tcp_flag {
    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
    TCP_PSH = 0x08,
    TCP_ACK = 0x10,
    TCP_URG = 0x20,
    TCP_ECE = 0x40,
    TCP_CWR = 0x80,
};

struct ethernet {
    struct mac_addr destination, source;
    be16 type;
};

/* What follows an Ethernet header of type ETHER_VLAN. */
struct vlan_tag {
    be16 control, type;
};

static inline bool ether_type_is_tag(unsigned type)
{
    return type == ETHER_VLAN || type == ETHER_SERVICE_VLAN;
}

struct ip4 {
    uint8_t version_length, traffic_class;
    be16 total_length, identification, fragment;
    uint8_t ttl, protocol;
    be16 checksum;
    struct ip4_addr source, destination;
};

struct ip6 {
    be32 version_class_label;
    be16 payload_length;
    uint8_t next_header, hop_limit;
    struct ip6_addr source, destination;
};

/* RFC 8754 2. The last segment comes first in the list. */
struct srh {
    uint8_t next_header, length, routing_type, segments_left, last_entry, flags;
    be16 tag;
    struct ip6_addr segments[];
};

struct ip6_fragment {
    uint8_t next_header, reserved;
    be16 offset_more;
    be32 identification;
};

struct icmp {
    uint8_t type, code;
    be16 checksum;
    union {
        uint8_t rest[4];
        struct {
            be16 identifier, sequence;
        };
    };
};

struct udp {
    be16 source, destination, length, checksum;
};

struct tcp {
    be16 source, destination;
    be32 sequence, acknowledgment;
    uint8_t offset, flags;
    be16 window, checksum, urgent;
};

static inline unsigned ip_version(const void *header)
{
    return *(const uint8_t *)header >> 4;
}

static inline size_t ip4_header_length(const struct ip4 *ip)
{
    return (size_t)(ip->version_length & 0x0f) * 4;
}

static inline size_t tcp_header_length(const struct tcp *tcp)
{
    return (size_t)(tcp->offset >> 4) * 4;
}

static inline size_t srh_length(const struct srh *srh)
{
    return ((size_t)srh->length + 1) * 8;
}
