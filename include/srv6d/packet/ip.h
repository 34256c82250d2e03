/* What the slow paths need to know about an IPv4 or IPv6 packet, which may be a cut-off quote. */
#pragma once

#include "srv6d/packet/extension.h"
#include "srv6d/packet/packet.h"

enum {
    ECN_NOT_CAPABLE = 0,
    ECN_CAPABLE_1 = 1,
    ECN_CAPABLE_0 = 2,
    ECN_CONGESTED = 3,
    ECN_MASK = 3,
    DSCP_SHIFT = 2, /* within the traffic class */
    DSCP_MAX = 63,
};

enum {
    DEFAULT_HOP_LIMIT = 64,
    LINK_HOP_LIMIT = 255
};

struct ip_summary {
    struct ip_addr source, destination;
    size_t length;        /* as the header claims */
    size_t header_length; /* up to the upper layer */
    struct bytes payload; /* as much of the upper layer as is there; nothing in a later fragment */
    uint8_t protocol, hop_limit;
    bool cut; /* the extension headers do not end within the bytes or the limit; `protocol` is then PROTO_NONE
               */
    bool fragment, later_fragment, dont_fragment;
    const struct srh *srh; /* with at least its first entry; or NULL */
};

static inline struct bytes packet_bytes(const struct packet *packet)
{
    return (struct bytes){packet->data, packet->length};
}

/* False unless the bytes start with a whole IPv4 header or fixed IPv6 header. */
bool ip_summarize(struct bytes bytes, struct ip_summary *summary);

/* Does it carry IP or Ethernet? */
bool ip_is_tunnel(const struct ip_summary *summary);

/* A place in the chain of IPv6 headers: the header at `offset` is `protocol`, as the octet at `link` says. */
struct ip6_cursor {
    size_t offset, link;
    uint8_t protocol;
};

static inline struct ip6_cursor ip6_cursor_start(const struct ip6 *ip)
{
    return (struct ip6_cursor){sizeof(*ip), offsetof(struct ip6, next_header), ip->next_header};
}

/* Options and routing headers: those that come before a fragment header, and have a length octet. */
static inline bool ip6_cursor_on_extension(struct ip6_cursor cursor)
{
    return cursor.protocol == PROTO_ROUTING || cursor.protocol == PROTO_HOP_BY_HOP ||
           cursor.protocol == PROTO_DESTINATION;
}

/* Steps over such a header. False if it is not whole. */
static inline bool ip6_cursor_next(struct bytes packet, struct ip6_cursor *cursor)
{
    if (cursor->offset + 8 > packet.length)
        return false;
    const uint8_t *header = packet.data + cursor->offset;
    size_t end = cursor->offset + ((size_t)header[1] + 1) * 8;
    if (end > packet.length)
        return false;
    *cursor = (struct ip6_cursor){end, cursor->offset, header[0]};
    return true;
}

/* Steps over all of them, in a packet that starts with a whole IPv6 header. */
struct ip6_cursor ip6_cursor_after_extensions(struct bytes packet);

static inline uint8_t ip_traffic_class(const void *header)
{
    return ip_version(header) == FAMILY_IP4 ? ((const struct ip4 *)header)->traffic_class
                                            : (uint8_t)(get16(header) >> 4);
}

static inline uint8_t ip_hop_limit(const void *header)
{
    return ip_version(header) == FAMILY_IP4 ? ((const struct ip4 *)header)->ttl
                                            : ((const struct ip6 *)header)->hop_limit;
}

static inline struct ip_addr ip_source(const void *header)
{
    return ip_version(header) == FAMILY_IP4 ? ip_from4(&((const struct ip4 *)header)->source)
                                            : ip_from6(&((const struct ip6 *)header)->source);
}

static inline struct ip_addr ip_destination(const void *header)
{
    return ip_version(header) == FAMILY_IP4 ? ip_from4(&((const struct ip4 *)header)->destination)
                                            : ip_from6(&((const struct ip6 *)header)->destination);
}

static inline size_t ip_fixed_length(unsigned family)
{
    return family == FAMILY_IP4 ? sizeof(struct ip4) : sizeof(struct ip6);
}

/* Each keeps an IPv4 header's checksum right. */
void ip_set_hop_limit(void *header, uint8_t hop_limit);
void ip_set_ecn(void *header, unsigned ecn);
void ip_set_dscp(void *header, unsigned dscp);

struct ip_fields {
    struct ip_addr source, destination;
    uint8_t protocol, hop_limit;
    bool dont_fragment;
    uint16_t identification;
};

/* Writes a header with no options before `payload_length` octets, and the ICMP, UDP or TCP checksum in those.
 */
void ip_write(uint8_t *out, const struct ip_fields *fields, size_t payload_length);

/* Sets the payload length in each of the IPv6 headers that fill the first `stack_length` of `length` octets.
 */
void ip6_stack_set_lengths(uint8_t *stack, size_t stack_length, size_t length);
