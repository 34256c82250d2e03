/* A route's path attributes: as a draft that can be edited, and as one shared object for all equal sets. */
#pragma once

#include "srv6d/lib/hash_set.h"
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
    PART_LARGE,
    PART_AGGREGATOR, /* with four octets of AS */
    PART_UNKNOWN,    /* whole attributes, which we only pass on */
    PART_EVPN,       /* no attribute, but the route's `struct evpn_fields` */
    /* The rest seldom differ among the routes of one VRF of one router. */
    PART_EXTENDED,
    PART_CLUSTER_LIST,
    PART_PREFIX_SID,
    PART_COUNT,
    FIRST_COMMON_PART = PART_EXTENDED
};

static inline enum bgp_part bgp_part_for(enum community_kind kind)
{
    return kind == COMMUNITY_STANDARD   ? PART_COMMUNITIES
           : kind == COMMUNITY_EXTENDED ? PART_EXTENDED
                                        : PART_LARGE;
}

/* It has no padding, so that it can be compared and hashed. */
struct bgp_values {
    uint32_t local_pref, originator; /* no originator is zero */
    struct ip6_addr link_local;      /* the second next hop of RFC 2545 3, or zero */
    struct ip_addr next_hop;
    uint8_t origin;
    bool has_med, atomic_aggregate;
    uint32_t partial; /* a bit for each part that came with the Partial flag */
};

_Static_assert(sizeof(struct bgp_values) == 48, "bgp_values has padding");

/* The parts point into a message, into shared attributes, or into `room`. So a draft is never copied. */
struct bgp_draft {
    struct bgp_values values;
    uint32_t med;
    struct bytes parts[PART_COUNT];
    struct writer edits;
    uint8_t room[8 * BGP_MESSAGE_MAX];
};

/* What the sets of attributes from one VRF of one router have in common, and so keep once. */
struct bgp_common {
    struct hash_link link;
    struct bgp_group *last_group; /* a place for bgp/group.c */
    uint32_t references;
    struct bgp_values values;
    uint16_t ends[PART_COUNT - FIRST_COMMON_PART];
    uint8_t data[];
};

struct bgp_attributes {
    struct bgp_common *common;
    uint32_t references, hash, med;
    uint16_t ends[FIRST_COMMON_PART];
    uint8_t data[];
};

struct bgp_attribute_store {
    struct hash_table commons;
    struct hash_set sets;
};

static inline const struct bgp_values *bgp_values_of(const struct bgp_attributes *attributes)
{
    return &attributes->common->values;
}

static inline struct bytes bgp_part_in(const uint8_t *data, const uint16_t *ends, size_t index)
{
    size_t start = index ? ends[index - 1] : 0;
    return (struct bytes){data + start, ends[index] - start};
}

static inline struct bytes bgp_attributes_part(const struct bgp_attributes *attributes, enum bgp_part part)
{
    return part < FIRST_COMMON_PART
               ? bgp_part_in(attributes->data, attributes->ends, part)
               : bgp_part_in(attributes->common->data, attributes->common->ends, part - FIRST_COMMON_PART);
}

/* attribute_store.c */
void bgp_attribute_store_init(struct bgp_attribute_store *store);
/* Once the last set has been released. */
void bgp_attribute_store_free(struct bgp_attribute_store *store);
/* A new reference. */
struct bgp_attributes *bgp_attributes_intern(struct bgp_attribute_store *store,
                                             const struct bgp_draft *draft);
struct bgp_attributes *bgp_attributes_hold(struct bgp_attributes *attributes);
/* Takes NULL too. */
void bgp_attributes_release(struct bgp_attribute_store *store, struct bgp_attributes *attributes);

/* attributes.c */
bool bgp_attributes_have(const struct bgp_attributes *attributes, const struct community *community);
/* The highest color (RFC 9256 8.4.1) below `ceiling`. */
bool bgp_attributes_color(const struct bgp_attributes *attributes, uint64_t ceiling, uint32_t *color);

/* Starts a draft from these attributes, or from the defaults if there are none. */
void bgp_draft_open(struct bgp_draft *draft, const struct bgp_attributes *attributes);
/* Puts another SID in the L3 service, and gives the one that was there. Zero if the draft is as it was. */
struct ip6_addr bgp_draft_exchange_sid(struct bgp_draft *draft, const struct ip6_addr *sid);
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
