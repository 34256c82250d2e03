/* A route's path attributes: as a draft that can be edited, and as one shared object for all equal sets. */
#pragma once

#include "srv6d/packet/community_pattern.h"
#include "srv6d/proto/bgp/wire/message.h"

enum bgp_attribute_type {
    ATTRIBUTE_ORIGIN = 1,
    ATTRIBUTE_AS_PATH,
    ATTRIBUTE_NEXT_HOP,
    ATTRIBUTE_MED,
    ATTRIBUTE_LOCAL_PREF,
    ATTRIBUTE_ATOMIC_AGGREGATE,
    ATTRIBUTE_AGGREGATOR,
    ATTRIBUTE_COMMUNITIES,
    ATTRIBUTE_ORIGINATOR,
    ATTRIBUTE_CLUSTER_LIST,
    ATTRIBUTE_MP_REACH = 14,
    ATTRIBUTE_MP_UNREACH,
    ATTRIBUTE_EXTENDED_COMMUNITIES,
    ATTRIBUTE_AS4_PATH,
    ATTRIBUTE_AS4_AGGREGATOR,
    ATTRIBUTE_LARGE_COMMUNITIES = 32,
    ATTRIBUTE_PREFIX_SID = 40,
};

enum bgp_attribute_flag {
    ATTRIBUTE_OPTIONAL = 0x80,
    ATTRIBUTE_TRANSITIVE = 0x40,
    ATTRIBUTE_PARTIAL = 0x20,
    ATTRIBUTE_LONG = 0x10
};

/* As it lies in a message. */
struct bgp_attribute {
    uint8_t flags, type;
    struct bytes value, whole;
};

/* Takes the first off a list that is not empty. False if it is cut short. */
bool bgp_attribute_take(struct bytes *list, struct bgp_attribute *attribute);

enum bgp_origin {
    BGP_ORIGIN_IGP,
    BGP_ORIGIN_EGP,
    BGP_ORIGIN_INCOMPLETE
};

enum {
    BGP_DEFAULT_LOCAL_PREF = 100
};

/* The attributes whose length varies. Each is kept as its value on the wire. */
enum bgp_part {
    PART_AS_PATH,
    PART_COMMUNITIES,
    PART_EXTENDED,
    PART_LARGE,
    PART_AGGREGATOR, /* with four octets of AS */
    PART_CLUSTER_LIST,
    PART_PREFIX_SID,
    PART_UNKNOWN, /* whole attributes, which we only pass on */
    PART_EVPN,    /* no attribute, but the route's `struct evpn_fields` */
    PART_COUNT
};

static inline enum bgp_part bgp_part_for(enum community_kind kind)
{
    return kind == COMMUNITY_STANDARD   ? PART_COMMUNITIES
           : kind == COMMUNITY_EXTENDED ? PART_EXTENDED
                                        : PART_LARGE;
}

/* It has no padding, so that it can be compared and hashed. */
struct bgp_values {
    uint32_t med, local_pref, originator; /* no originator is zero */
    struct ip6_addr link_local;           /* the second next hop of RFC 2545 3, or zero */
    struct ip_addr next_hop;
    uint8_t origin;
    bool has_med, atomic_aggregate;
    uint32_t partial; /* a bit for each part that came with the Partial flag */
};

_Static_assert(sizeof(struct bgp_values) == 52, "bgp_values has padding");

/* The parts point into a message, into shared attributes, or into `room`. So a draft is never copied. */
struct bgp_draft {
    struct bgp_values values;
    struct bytes parts[PART_COUNT];
    struct writer edits;
    uint8_t room[8 * BGP_MESSAGE_MAX];
};

struct bgp_attributes {
    struct hash_link link;
    struct bgp_path *first_path; /* a place for bgp/path.c */
    uint32_t references;
    struct bgp_values values;
    uint16_t ends[PART_COUNT];
    uint8_t data[];
};

static inline struct bytes bgp_attributes_part(const struct bgp_attributes *attributes, enum bgp_part part)
{
    size_t start = part ? attributes->ends[part - 1] : 0;
    return (struct bytes){attributes->data + start, attributes->ends[part] - start};
}

/* A new reference. `store` is a table that holds nothing else. */
struct bgp_attributes *bgp_attributes_intern(struct hash_table *store, const struct bgp_draft *draft);
struct bgp_attributes *bgp_attributes_hold(struct bgp_attributes *attributes);
/* Takes NULL too. */
void bgp_attributes_release(struct hash_table *store, struct bgp_attributes *attributes);
bool bgp_attributes_have(const struct bgp_attributes *attributes, const struct community *community);
/* The highest color (RFC 9256 8.4.1) below `ceiling`. */
bool bgp_attributes_color(const struct bgp_attributes *attributes, uint64_t ceiling, uint32_t *color);

/* Starts a draft from these attributes, or from the defaults if there are none. */
void bgp_draft_open(struct bgp_draft *draft, const struct bgp_attributes *attributes);
void bgp_draft_prepend(struct bgp_draft *draft, uint32_t as, uint8_t times);
void bgp_draft_replace_as(struct bgp_draft *draft, uint32_t from, uint32_t to);
void bgp_draft_remove_private_as(struct bgp_draft *draft, uint32_t kept);
/* Those that it has already are not added again. They may be of any kinds. */
void bgp_draft_add_communities(struct bgp_draft *draft, const struct community *communities, size_t count);
void bgp_draft_delete_communities(struct bgp_draft *draft, const struct community_pattern *patterns,
                                  size_t count);
/* In place of any other. */
void bgp_draft_set_color(struct bgp_draft *draft, uint32_t color);
void bgp_draft_drop_extended(struct bgp_draft *draft, bool (*unwanted)(const uint8_t *extended));
/* RFC 4456 8. */
void bgp_draft_reflect(struct bgp_draft *draft, uint32_t originator, const struct ip4_addr *cluster);
void bgp_draft_forget_reflection(struct bgp_draft *draft);
