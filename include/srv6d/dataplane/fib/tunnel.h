/* Encapsulation templates, and the path MTU toward each SID that one of them ends at. */
#pragma once

#include "srv6d/config/model.h"

/* These outlive a reload. An entry is also kept for each compressed form that a quote may show. */
struct tunnel_end {
    struct hash_link link;
    struct ip6_addr sid;
    struct tunnel_end *final; /* itself, unless this is such a form */
    size_t references;
    uint32_t mtu; /* zero: not learned */
    nanos expires;
    const struct steering *steering; /* for bridged frames to this SID, by its routes' colors; or NULL */
};

struct tunnel {
    struct tunnel_end *end;
    VECTOR(struct tunnel_end *) forms;
    struct tunnel_attachment *attachment; /* if it follows a policy: see steering.h */
    bool is_steered;                      /* and that policy has a path for it, or drops its packets */
    uint16_t length;
    uint8_t header[]; /* IPv6 and SRH, complete but for what depends on the packet and the source */
};

enum {
    TUNNEL_HEADER_MAX = 40 + 8 + 16 * (POLICY_SEGMENTS_MAX + 1)
};

/* Writes IPv6 and SRH for a list, first hop first, and returns their length (RFC 8986 5.1, 5.2). */
size_t tunnel_write_header(uint8_t out[TUNNEL_HEADER_MAX], const struct ip6_addr *list, size_t count,
                           bool reduced);

/* `list` or `sid` may be NULL. */
struct tunnel *tunnel_new(struct hash_table *ends, const struct segment_list *list,
                          const struct ip6_addr *sid, bool reduced);
void tunnel_free(struct hash_table *ends, struct tunnel *tunnel);

/* For what is sent to a SID with no template: a new reference. */
struct tunnel_end *tunnel_end_hold(struct hash_table *ends, const struct ip6_addr *sid);
void tunnel_end_release(struct hash_table *ends, struct tunnel_end *end);
struct tunnel_end *tunnel_end_find(const struct hash_table *ends, const struct ip6_addr *sid);
/* Zero if none is known now. */
unsigned tunnel_end_mtu(const struct tunnel_end *end, nanos now);
/* True if this lowered it. */
bool tunnel_end_lower_mtu(struct tunnel_end *end, unsigned mtu, nanos now, nanos lifetime);

/* The next end after `end` (or NULL) that has a learned MTU, expired or not. */
struct tunnel_end *tunnel_end_next_learned(const struct hash_table *ends, const struct tunnel_end *end);
void tunnel_ends_forget_mtus(struct hash_table *ends);
