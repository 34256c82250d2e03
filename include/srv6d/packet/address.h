/* Addresses and the other identifiers of a VPN. All are plain bytes in network order. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "srv6d/lib/hash.h"

enum family {
    FAMILY_NONE = 0,
    FAMILY_IP4 = 4,
    FAMILY_IP6 = 6
};

struct ip4_addr {
    uint8_t bytes[4];
};

struct ip6_addr {
    uint8_t bytes[16];
};

/* Unused bytes are zero, so that two of these compare with SAME(). */
struct ip_addr {
    union {
        uint8_t bytes[16];
        struct ip4_addr v4;
        struct ip6_addr v6;
    };
    uint8_t family;
};

/* A port's address keeps its host bits here; a route's prefix has none. */
struct ip_prefix {
    struct ip_addr addr;
    uint8_t length;
};

struct mac_addr {
    uint8_t bytes[6];
};

struct rd {
    uint8_t bytes[8];
};

struct esi {
    uint8_t bytes[10];
};

/* Both take pointers to any of the types above. */
#define SAME(a, b) ((void)sizeof((a) == (b)), memcmp((a), (b), sizeof(*(a))) == 0)
#define IS_ZERO(a) (memcmp((a), &(const __typeof__(*(a))){0}, sizeof(*(a))) == 0)

#define IP6_ALL_NODES ((struct ip6_addr){{0xff, 0x02, [15] = 0x01}})

/* An IPv6 address as one number, for shifting and masking. */
typedef unsigned __int128 ip6_bits;

ip6_bits ip6_to_bits(const struct ip6_addr *addr);
struct ip6_addr ip6_from_bits(ip6_bits bits);
/* The first `length` bits set. */
ip6_bits ip6_mask(unsigned length);

static inline struct ip_addr ip_from4(const struct ip4_addr *addr)
{
    struct ip_addr ip = {.family = FAMILY_IP4};
    ip.v4 = *addr;
    return ip;
}

static inline struct ip_addr ip_from6(const struct ip6_addr *addr)
{
    return (struct ip_addr){.v6 = *addr, .family = FAMILY_IP6};
}

static inline unsigned family_bits(unsigned family)
{
    return family == FAMILY_IP4 ? 32 : 128;
}

/* For arrays with one entry a family. */
static inline unsigned family_index(unsigned family)
{
    return family == FAMILY_IP6;
}

static inline uint64_t ip6_hash(uint64_t state, const struct ip6_addr *addr)
{
    uint64_t words[2];
    memcpy(words, addr, sizeof(words));
    return hash_mix(hash_mix(state, words[0]), words[1]);
}

static inline bool ip6_is_multicast(const struct ip6_addr *addr)
{
    return addr->bytes[0] == 0xff;
}

static inline bool ip6_is_link_local(const struct ip6_addr *addr)
{
    return addr->bytes[0] == 0xfe && (addr->bytes[1] & 0xc0) == 0x80;
}

/* IPv4's 169.254/16 is treated as any other prefix. */
static inline bool ip_is_link_local(const struct ip_addr *addr)
{
    return addr->family == FAMILY_IP6 && ip6_is_link_local(&addr->v6);
}

/* Could one node on a network have this address? RFC 4291 2.5.2 and 2.5.3, RFC 1812 5.3.7. */
bool ip6_is_unicast(const struct ip6_addr *addr);
bool ip4_is_unicast(const struct ip4_addr *addr);
bool ip_is_unicast(const struct ip_addr *addr);

static inline bool mac_is_group(const struct mac_addr *mac)
{
    return mac->bytes[0] & 1;
}

/* The prefix of this length that holds the address. */
struct ip_prefix prefix_of(const struct ip_addr *addr, unsigned length);
bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr);

static inline bool prefix_covers(const struct ip_prefix *prefix, const struct ip_prefix *within)
{
    return prefix->length <= within->length && prefix_contains(prefix, &within->addr);
}
