/* Encapsulation templates, and the path MTU toward each SID that one of them ends at. */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/lib/ordered_hash.h"

/* The headers to push, but for what depends on the packet and the source. */
struct tunnel {
    struct tunnel_end *end;
    struct tunnel_attachment *attachment; /* if it follows a policy: see steering.h */
    bool is_steered;                      /* and that policy has a path for it, or drops its packets */
    uint8_t form_count;                   /* of the ends that it holds, which follow the SRH */
    uint16_t length;                      /* of IPv6 and any SRH */
    uint32_t references;                  /* of a direct one, which are those of its end */
    struct ip6_addr destination;
    _Alignas(8) uint8_t srh[];
};

/* These outlive a reload. An entry is also kept for each compressed form that a quote may show. */
struct tunnel_end {
    struct hash_link link;
    uint64_t path_mtu; /* when it expires, with the MTU in place of the lowest bits. Zero: not learned */
    const struct steering *steering; /* for bridged frames to this SID, by its routes' colors; or NULL */
    struct tunnel direct;            /* straight to the SID */
};

/* Itself, unless it is a compressed form. */
static inline struct tunnel_end *tunnel_end_final(const struct tunnel_end *end)
{
    return end->direct.end;
}

static inline const struct ip6_addr *tunnel_end_sid(const struct tunnel_end *end)
{
    return &end->direct.destination;
}

enum {
    TUNNEL_HEADER_MAX = 40 + 8 + 16 * (POLICY_SEGMENTS_MAX + 1)
};

/* Writes IPv6 and SRH for a list, first hop first, and returns their length (RFC 8986 5.1, 5.2). */
size_t tunnel_write_header(uint8_t out[TUNNEL_HEADER_MAX], const struct ip6_addr *list, size_t count,
                           bool reduced);

/* The same into a tunnel that has the room. */
void tunnel_set_header(struct tunnel *tunnel, const struct ip6_addr *list, size_t count, bool reduced);

/* `list` or `sid` may be NULL. */
struct tunnel *tunnel_new(struct ordered_hash *ends, const struct segment_list *list,
                          const struct ip6_addr *sid, bool reduced);
/* With no list and no attachment. All who ask for the same SID share it. */
struct tunnel *tunnel_direct(struct ordered_hash *ends, const struct ip6_addr *sid);
/* The SID that it was made for, or else the last of its list. */
const struct ip6_addr *tunnel_last_sid(const struct tunnel *tunnel);
/* Takes either kind, and NULL too. */
void tunnel_free(struct ordered_hash *ends, struct tunnel *tunnel);

/* For what is sent to a SID with no template: a new reference. */
struct tunnel_end *tunnel_end_hold(struct ordered_hash *ends, const struct ip6_addr *sid);
void tunnel_end_release(struct ordered_hash *ends, struct tunnel_end *end);
struct tunnel_end *tunnel_end_find(const struct ordered_hash *ends, const struct ip6_addr *sid);
/* Zero if none is known now. */
unsigned tunnel_end_mtu(const struct tunnel_end *end, nanos now);
nanos tunnel_end_mtu_expiry(const struct tunnel_end *end);
void tunnel_end_forget_mtu(struct tunnel_end *end);
/* True if this lowered it. */
bool tunnel_end_lower_mtu(struct tunnel_end *end, unsigned mtu, nanos now, nanos lifetime);

/* The next end after `end` (or NULL) that has a learned MTU, expired or not. */
struct tunnel_end *tunnel_end_next_learned(const struct ordered_hash *ends, const struct tunnel_end *end);
void tunnel_ends_forget_mtus(struct ordered_hash *ends);
