/* Addresses and identifiers as people write them. */
#pragma once

#include "srv6d/packet/address.h"

/* Returned by value, so that `ip_text(&addr).text` can stand in a call to printf. */
struct address_text {
    char text[52];
};

struct address_text ip_text(const struct ip_addr *addr);
struct address_text ip6_text(const struct ip6_addr *addr);
struct address_text prefix_text(const struct ip_prefix *prefix);
struct address_text mac_text(const struct mac_addr *mac);
struct address_text rd_text(const struct rd *rd);
struct address_text esi_text(const struct esi *esi);

bool ip_from_text(const char *text, struct ip_addr *addr);
bool ip6_from_text(const char *text, struct ip6_addr *addr);
/* Keeps host bits. An address with no length is a host prefix. */
bool prefix_from_text(const char *text, struct ip_prefix *prefix);
bool mac_from_text(const char *text, struct mac_addr *mac);
bool rd_from_text(const char *text, struct rd *rd);
bool esi_from_text(const char *text, struct esi *esi);
/* Hex digits, with colons, dashes or dots between groups, that make exactly `length` octets. */
bool octets_from_text(const char *text, uint8_t *octets, size_t length);
