/* Router advertisements (RFC 4861 4.2), with prefixes, the MTU and DNS servers (RFC 8106). */
#pragma once

#include "srv6d/packet/icmp.h"

enum {
    /* So that an advertisement fits any link, even while it withdraws as many again. */
    ADVERTISED_PREFIXES_MAX = 16,
    DNS_SERVERS_MAX = 4,
    SLAAC_PREFIX_LENGTH = 64,
    ROUTER_LIFETIME = 1800, /* in seconds, and that of the DNS servers too */
};

struct host_settings {
    size_t prefix_count, dns_count;
    struct ip_prefix prefixes[ADVERTISED_PREFIXES_MAX];
    struct ip6_addr dns[DNS_SERVERS_MAX];
};

struct router_advertisement {
    struct ip6_addr source;
    struct mac_addr mac;
    bool is_default_router;
    unsigned mtu; /* zero: none is given */
    struct host_settings offered, withdrawn;
};

/* Of a port's addresses, those whose prefix hosts are told of. */
static inline bool prefix_is_advertised(const struct ip_prefix *own)
{
    return own->addr.family == FAMILY_IP6 && !ip_is_link_local(&own->addr) && own->length < 128;
}

/* Writes a packet to all nodes, and returns its length. */
size_t router_advertisement_write(uint8_t out[IP6_MIN_MTU], const struct router_advertisement *message);
