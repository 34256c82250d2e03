/* ARP (RFC 826) and neighbor solicitations and advertisements (RFC 4861), as one kind of message. */
#pragma once

#include "srv6d/packet/icmp.h"

enum {
    DISCOVERY_LENGTH_MAX = 72
};

struct discovery {
    bool is_answer;
    /* The sender says that this address is at this MAC. The address is zero in a duplicate check. */
    struct ip_addr claimed;
    struct mac_addr mac;       /* zero if the message has none */
    struct ip_addr other;      /* the address that a question wants, or the asker that an answer is for */
    struct mac_addr other_mac; /* the asker's; for writing, zero sends the message to a group */
    bool solicited, overrides, from_router;
};

/* Is this Ethernet payload one of these messages, by its first octets? */
static inline bool discovery_is(uint16_t ether_type, struct bytes payload)
{
    const struct ip6 *ip = (const void *)payload.data;
    return ether_type == ETHER_ARP ||
           (ether_type == ETHER_IP6 && payload.length > sizeof(*ip) && ip->next_header == PROTO_ICMP6 &&
            (payload.data[sizeof(*ip)] == ICMP6_SOLICITATION ||
             payload.data[sizeof(*ip)] == ICMP6_ADVERTISEMENT));
}

struct ip6_addr discovery_solicited_node(const struct ip6_addr *target);
struct mac_addr discovery_group_mac(const struct ip6_addr *group);
/* RFC 4291 2.6.1. FAMILY_NONE for IPv4, for a /127 or /128 (RFC 6164), and if it is the address itself. */
struct ip_addr discovery_subnet_anycast(const struct ip_prefix *own);

/* All are false for an invalid message. The ICMPv6 checksum is the caller's to verify. */
bool discovery_read_arp(struct bytes arp, struct discovery *message);
bool discovery_read_ip6(const struct ip_summary *packet, struct discovery *message);
/* A router solicitation, which says no more than who asks. */
bool discovery_read_router_solicitation(const struct ip_summary *packet, struct discovery *message);

/* Writes what follows the Ethernet header, returns its length, and says where the frame goes. */
size_t discovery_write(uint8_t out[DISCOVERY_LENGTH_MAX], const struct discovery *message,
                       struct mac_addr *to);
