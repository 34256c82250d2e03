/* Addresses and the other identifiers of a VPN. */
#include "srv6d/packet/address.h"

#include <endian.h>

ip6_bits ip6_to_bits(const struct ip6_addr *addr)
{
    uint64_t words[2];
    memcpy(words, addr, sizeof(words));
    return (ip6_bits)be64toh(words[0]) << 64 | be64toh(words[1]);
}

struct ip6_addr ip6_from_bits(ip6_bits bits)
{
    uint64_t words[2] = {htobe64((uint64_t)(bits >> 64)), htobe64((uint64_t)bits)};
    struct ip6_addr addr;
    memcpy(&addr, words, sizeof(addr));
    return addr;
}

ip6_bits ip6_mask(unsigned length)
{
    return length >= 128 ? ~(ip6_bits)0 : ~(~(ip6_bits)0 >> length);
}

bool ip6_is_unicast(const struct ip6_addr *addr)
{
    return addr->bytes[0] ? !ip6_is_multicast(addr) : ip6_to_bits(addr) > 1;
}

bool ip4_is_unicast(const struct ip4_addr *addr)
{
    return addr->bytes[0] != 0 && addr->bytes[0] != 127 && addr->bytes[0] < 224;
}

bool ip_is_unicast(const struct ip_addr *addr)
{
    return addr->family == FAMILY_IP4 ? ip4_is_unicast(&addr->v4) : ip6_is_unicast(&addr->v6);
}

struct ip_prefix prefix_of(const struct ip_addr *addr, unsigned length)
{
    struct ip_prefix prefix = {.addr = *addr, .length = (uint8_t)length};
    prefix.addr.v6 = ip6_from_bits(ip6_to_bits(&addr->v6) & ip6_mask(length));
    return prefix;
}

bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
    return prefix->addr.family == addr->family &&
           !((ip6_to_bits(&prefix->addr.v6) ^ ip6_to_bits(&addr->v6)) & ip6_mask(prefix->length));
}
