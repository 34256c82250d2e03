/*
 * What a router says in its LSPs (RFC 5120, 5301, 5305, 5308, 7981, 9352), as lists of addresses, links,
 * locators and prefixes. An LSP's TLVs are parsed once, when it is stored, and SPF and the commands read only
 * this form. The same types hold what we announce ourselves.
 */
#pragma once

#include "srv6d/lib/vector.h"
#include "srv6d/packet/behavior.h"
#include "srv6d/proto/isis/definition.h"

/* RFC 5305 3 and 4: a link with the first, or a prefix above the second, is not for SPF. */
#define ISIS_LINK_UNUSABLE 0xffffffU
#define ISIS_PATH_METRIC_MAX 0xfe000000U

enum isis_sub_tlv_type {
    ISIS_SUB_LINK_IDS = 4,     /* RFC 5307 1.1 */
    ISIS_SUB_PREFIX_FLAGS = 4, /* RFC 7794 2.1 */
    ISIS_SUB_END_SID = 5,
    ISIS_SUB_END_X_SID = 43,
    ISIS_SUB_LAN_END_X_SID = 44,
    ISIS_SUB_SID_STRUCTURE = 1
};

/* The router capability's sub-TLVs for SRv6, and the types of SID depths (RFC 9352 2 and 4). */
enum {
    ISIS_SUB_DISCRIMINATORS = 20, /* RFC 7883 2 */
    ISIS_SUB_DEPTHS = 23,
    ISIS_SUB_SRV6 = 25,
    ISIS_DEPTH_SEGMENTS_LEFT = 41,
    ISIS_DEPTH_END_POP = 42,
    ISIS_DEPTH_ENCAPS = 44,
    ISIS_DEPTH_END_D = 45
};

/* The flags of a prefix. */
enum {
    ISIS_PREFIX_DOWN = 0x80, /* in both families, and of a locator */
    ISIS_IP4_HAS_SUB_TLVS = 0x40,
    ISIS_IP4_LENGTH_MASK = 0x3f,
    ISIS_IP6_EXTERNAL = 0x40,
    ISIS_IP6_HAS_SUB_TLVS = 0x20
};

/* Its attribute flags (RFC 7794 2.1, RFC 9352 6, RFC 9929 3.2). */
enum {
    ISIS_PREFIX_EXTERNAL = 0x80,
    ISIS_PREFIX_READVERTISED = 0x40,
    ISIS_PREFIX_ANYCAST = 0x08,
    ISIS_PREFIX_UNREACHABLE = 0x04
};

/* In bits. All zero if it is not announced. */
struct isis_sid_structure {
    uint8_t block, node, function, argument;
};

struct isis_sid {
    struct ip6_addr address;
    uint16_t code_point;
    uint8_t algorithm;
    struct isis_sid_structure structure;
    isis_id lan_neighbor; /* of an End.X on a link to a pseudonode */
};

typedef VECTOR(struct isis_sid) isis_sid_list;

struct isis_link {
    isis_id neighbor;
    uint32_t metric;
    uint16_t topology;
    uint32_t local_id, remote_id; /* the link identifiers, as of an unnumbered adjacency; zero if not given */
    isis_sid_list sids;
    struct link_attributes *attributes; /* NULL if it has none */
};

/* The shared risk link groups of a link, which isis_risks_join() gives to it. */
struct isis_risks {
    isis_id neighbor;
    uint32_t local_id; /* zero if it is named otherwise */
    srlg_list srlgs;
};

struct isis_locator {
    struct ip_prefix prefix;
    uint32_t metric;
    uint16_t topology;
    uint8_t algorithm;
    bool readvertised; /* from another level or instance, so it and its SIDs are another router's */
    bool unreachable;  /* RFC 9929 */
    bool is_down;      /* the up/down bit (RFC 5302) */
    bool marked_anycast;
    bool anycast; /* in the database: it is so marked, or the last SPF found it at another router too */
    isis_sid_list sids;
};

struct isis_prefix {
    struct ip_prefix prefix;
    uint32_t metric;
    uint16_t topology;
    bool external;
    bool readvertised, marked_anycast;
    bool unreachable;   /* RFC 9929 */
    bool is_of_level_2; /* of our own prefixes: it is on a port of level 2 alone */
    bool is_down;       /* the up/down bit (RFC 5302) */
};

/* The most that a router can do with an SRH. What it does not announce is zero (RFC 9352 4). */
struct isis_depths {
    bool announced;   /* it has the SRv6 capability, or gives any depth */
    bool domain_wide; /* from a capability that may be another router's, passed on from level 1 */
    uint8_t segments_left, end_pop, end_d;
};

enum {
    ISIS_ADDRESSES_MAX = 256 /* that are kept of one node */
};

/* It owns all that it points at. */
struct isis_content {
    char *name;            /* safe on a terminal; NULL if not given */
    struct isis_area area; /* its first */
    bool ip6_topology_overload, ip6_topology_attached;
    bool has_narrow_metrics; /* TLVs of RFC 1142 and 1195, which are not read */
    struct isis_depths depths;
    uint32_t discriminator; /* of its S-BFD reflector (RFC 7883); zero if it gives none */
    VECTOR(struct ip_addr) addresses;
    VECTOR(struct isis_link) links;
    VECTOR(struct isis_locator) locators;
    VECTOR(struct isis_prefix) prefixes;
    VECTOR(struct isis_risks) risks;
    struct algorithm_set algorithms; /* that it takes part in. Of our own content, those that it is to */
    isis_definition_list definitions;
};

/* Adds what these TLVs hold. A TLV is read up to its first malformed entry, and unknown ones are passed over.
 */
void isis_content_read(struct isis_content *content, struct bytes tlvs);
/* Gives back the room that its lists keep for growing. */
void isis_content_trim(struct isis_content *content);
void isis_content_free(struct isis_content *content);
void isis_content_add_address(struct isis_content *content, const struct ip_addr *address);
/* Gives the links in one router's fragments the risk groups that any of those fragments names. */
void isis_risks_join(struct isis_content *const *fragments, size_t count);
/* Does it give its links or its IPv4 prefixes with narrow metrics, and neither with wide ones? */
bool isis_content_is_narrow(const struct isis_content *content);

/* RFC 9352 5: plain shortest paths lead to the locators of these algorithms. */
static inline bool isis_algorithm_is_spf(uint8_t algorithm)
{
    return algorithm <= 1;
}
