/* BGP's three kinds of community (RFC 1997, 4360, 8092), as on the wire and as people write them. */
#pragma once

#include "srv6d/packet/address_text.h"

/* Each is also its length in octets. */
enum community_kind {
    COMMUNITY_STANDARD = 4,
    COMMUNITY_EXTENDED = 8,
    COMMUNITY_LARGE = 12
};

#define COMMUNITY_NO_EXPORT 0xffffff01U
#define COMMUNITY_NO_ADVERTISE 0xffffff02U
#define COMMUNITY_NO_EXPORT_SUBCONFED 0xffffff03U

/* Unused bytes are zero. */
struct community {
    uint8_t kind;
    uint8_t bytes[COMMUNITY_LARGE];
};

struct community community_at(const uint8_t *bytes, enum community_kind kind);
/* RFC 9012 4.3. */
struct community community_of_color(uint32_t color);
/* Each takes the eight octets of an extended community. */
bool community_is_target(const uint8_t *extended);
bool community_is_color(const uint8_t *extended);
bool community_is_site(const uint8_t *extended);

/* 65000:1, no-export, 65000:1:2, target:65000:1 or origin:65000:1. */
bool community_from_text(const char *text, struct community *community);
struct address_text community_text(const struct community *community);
/* A route target, written as an RD is. */
bool target_from_text(const char *text, struct community *target);
/* A site of origin (RFC 4364 7), which is written in the same way. */
bool site_from_text(const char *text, struct community *site);
struct address_text target_text(const struct community *target);
