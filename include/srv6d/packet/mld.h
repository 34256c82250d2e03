/* The messages of a multicast listener: MLD version 2 (RFC 3810) and version 1 (RFC 2710). */
#pragma once

#include "srv6d/packet/icmp.h"

enum {
    MLD_GROUPS_PER_REPORT = 60 /* within the least MTU */
};

struct mld_query {
    struct ip6_addr group; /* zero: all of them */
    unsigned max_delay;    /* in milliseconds */
    bool is_v1;
};

/* The last two are the types of their records. */
enum mld_report_kind {
    MLD_REPORT_V1, /* of one group */
    MLD_IS_EXCLUDE = 2,
    MLD_TO_EXCLUDE = 4
};

/* False for an invalid query. The ICMPv6 checksum is the caller's to verify. */
bool mld_read_query(const uint8_t *header, const struct ip_summary *packet, struct mld_query *query);

size_t mld_report_length(enum mld_report_kind kind, size_t count);
/* Writes an IPv6 packet of that length, which says that the groups are wanted from any source. */
void mld_write_report(uint8_t *out, enum mld_report_kind kind, const struct ip6_addr *source,
                      const struct ip6_addr *groups, size_t count);
