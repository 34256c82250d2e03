/* The messages of a multicast listener: MLD version 2 (RFC 3810) and version 1 (RFC 2710). */
#include "srv6d/packet/mld.h"

#include "srv6d/packet/checksum.h"

enum {
    OPTION_PAD1 = 0,
    OPTION_PADN = 1,
    OPTION_ROUTER_ALERT = 5,
    V2_QUERY_LENGTH_MIN = 28,
};

static const uint8_t hop_by_hop[8] = {PROTO_ICMP6, 0, OPTION_ROUTER_ALERT, 2, 0, 0, OPTION_PADN, 0};
static const struct ip6_addr all_v2_routers = {{0xff, 0x02, [15] = 0x16}};

/* A report of version 1, and the start of any query. */
struct group_message {
    struct icmp icmp;
    struct ip6_addr group;
};

struct record {
    uint8_t type, auxiliary_length;
    be16 sources;
    struct ip6_addr group;
};

/* The packet's extension headers are whole. */
static bool has_router_alert(const uint8_t *header)
{
    if (((const struct ip6 *)header)->next_header != PROTO_HOP_BY_HOP)
        return false;
    const uint8_t *options = header + sizeof(struct ip6);
    size_t end = ((size_t)options[1] + 1) * 8;
    for (size_t at = 2; at + 4 <= end; at += options[at] == OPTION_PAD1 ? 1U : 2U + options[at + 1])
        if (options[at] == OPTION_ROUTER_ALERT)
            return true;
    return false;
}

/* RFC 3810 6.2 and 8.1 */
bool mld_read_query(const uint8_t *header, const struct ip_summary *packet, struct mld_query *query)
{
    const struct group_message *wire = (const void *)packet->payload.data;
    bool is_v1 = packet->payload.length == sizeof(*wire);
    if ((!is_v1 && packet->payload.length < V2_QUERY_LENGTH_MIN) || packet->hop_limit != 1 ||
        !ip_is_link_local(&packet->source) || !has_router_alert(header))
        return false;
    unsigned code = get16(wire->icmp.rest);
    /* 5.1.3: a large delay is a floating-point number. */
    unsigned delay = is_v1 || code < 0x8000 ? code : ((code & 0xfff) | 0x1000) << ((code >> 12 & 7) + 3);
    *query = (struct mld_query){wire->group, delay, is_v1};
    return true;
}

size_t mld_report_length(enum mld_report_kind kind, size_t count)
{
    return sizeof(struct ip6) + sizeof(hop_by_hop) +
           (kind == MLD_REPORT_V1 ? sizeof(struct group_message)
                                  : sizeof(struct icmp) + count * sizeof(struct record));
}

/* RFC 3810 5.2 */
static void write_records(struct icmp *icmp, enum mld_report_kind kind, const struct ip6_addr *groups,
                          size_t count)
{
    struct record *records = (void *)(icmp + 1);
    *icmp = (struct icmp){.type = ICMP6_LISTENER_REPORT};
    put16(icmp->rest + 2, count);
    for (size_t i = 0; i < count; i++)
        records[i] = (struct record){.type = (uint8_t)kind, .group = groups[i]};
}

void mld_write_report(uint8_t *out, enum mld_report_kind kind, const struct ip6_addr *source,
                      const struct ip6_addr *groups, size_t count)
{
    struct ip6 *ip = (void *)out;
    uint8_t *message = out + sizeof(*ip) + sizeof(hop_by_hop);
    size_t length = mld_report_length(kind, count) - (size_t)(message - out);
    if (kind == MLD_REPORT_V1)
        *(struct group_message *)message =
            (struct group_message){.icmp.type = ICMP6_LISTENER_REPORT_V1, .group = groups[0]};
    else
        write_records((struct icmp *)message, kind, groups, count);
    *ip = (struct ip6){.version_class_label = {{0x60}},
                       .next_header = PROTO_HOP_BY_HOP,
                       .hop_limit = 1,
                       .source = *source,
                       .destination = kind == MLD_REPORT_V1 ? groups[0] : all_v2_routers};
    put16(&ip->payload_length, sizeof(hop_by_hop) + length);
    memcpy(ip + 1, hop_by_hop, sizeof(hop_by_hop));
    put16(&((struct icmp *)message)->checksum,
          checksum_finish(checksum_add(checksum_pseudo(ip, PROTO_ICMP6, length), message, length)));
}
