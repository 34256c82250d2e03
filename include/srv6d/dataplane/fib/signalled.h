/* What BGP has said of a service's other PEs, as packets read it. A change replaces the whole of it. */
#pragma once

#include "srv6d/dataplane/fib/evpn.h"

/* Stands for a PE's BGP next hop, which ties its routes together. Never zero. */
typedef uint32_t pe_id;

static inline pe_id pe_id_of(const struct ip_addr *next_hop)
{
    return (pe_id)ip6_hash(0, &next_hop->v6) | 1;
}

/* An Inclusive Multicast route. */
struct remote_flood {
    struct ip6_addr sid;
    pe_id pe;
    uint16_t tag;
    uint8_t argument_offset, argument_length;
};

/* An Ethernet A-D route: with a SID for the EVI, and with none for the segment as a whole. */
struct remote_attachment {
    struct esi esi;
    uint16_t tag;
    pe_id pe;
    struct ip6_addr sid;
    struct ip6_addr argument; /* Arg.FE2, in the first bits */
    uint8_t argument_length;
    bool single_active;
};

struct evi_remotes {
    VECTOR(struct remote_flood) floods;
    VECTOR(struct remote_attachment) attachments; /* by ESI */
};

/* The far ends that share a VPWS's flows. */
struct vpws_remotes {
    size_t count;
    struct tunnel *tunnels[];
};

/* What `elected` leads to while a port may not forward, and no other PE is known to. */
extern const struct peer_config election_pending;

/* The first attachment to a segment, or where it would be. */
const struct remote_attachment *remotes_find(const struct evi_remotes *remotes, const struct esi *esi);

static inline bool remotes_is_on(const struct evi_remotes *remotes,
                                 const struct remote_attachment *attachment, const struct esi *esi)
{
    return attachment && attachment < remotes->attachments.items + remotes->attachments.count &&
           SAME(&attachment->esi, esi);
}

#define REMOTES_EACH(attachment, remotes, esi)                                      \
    for (const struct remote_attachment *(attachment) = remotes_find(remotes, esi); \
         remotes_is_on(remotes, attachment, esi); (attachment)++)

/* Does it have a SID for frames with this tag? */
static inline bool remotes_serves(const struct remote_attachment *attachment, uint16_t tag)
{
    return !IS_ZERO(&attachment->sid) && (!attachment->tag || attachment->tag == tag);
}

/* Where a flow goes to reach an Ethernet segment; NULL to flood it. `entry` is its destination's, or NULL. */
const struct ip6_addr *remotes_choose(const struct evi_remotes *remotes, const struct esi *esi, uint16_t tag,
                                      const struct mac_entry *entry, uint64_t flow);
/* RFC 9819 3.3: the SID for a flood from a segment, or with NULL from none. False if it must not be sent. */
bool remotes_flood_sid(const struct evi_remotes *remotes, const struct remote_flood *flood,
                       const struct esi *from, struct ip6_addr *sid);
