/* Reads and writes IPv4 and IPv6 headers for the slow paths. */
#include "srv6d/packet/ip.h"

#include "srv6d/packet/checksum.h"

static bool summarize4(struct bytes bytes, struct ip_summary *summary)
{
    const struct ip4 *ip = (const void *)bytes.data;
    if (ip4_header_length(ip) < sizeof(*ip) || ip4_header_length(ip) > bytes.length)
        return false;
    unsigned fragment = get16(&ip->fragment);
    *summary = (struct ip_summary){
        .source = ip_from4(&ip->source),
        .destination = ip_from4(&ip->destination),
        .length = get16(&ip->total_length),
        .header_length = ip4_header_length(ip),
        .protocol = ip->protocol,
        .hop_limit = ip->ttl,
        .fragment = fragment & (IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK),
        .later_fragment = fragment & IP4_OFFSET_MASK,
        .dont_fragment = fragment & IP4_DONT_FRAGMENT,
    };
    return true;
}

/* False if the header is not whole. */
static bool step_over(struct bytes bytes, struct ip6_cursor *cursor, struct ip_summary *summary)
{
    const struct srh *srh = (const void *)(bytes.data + cursor->offset);
    size_t left = bytes.length - cursor->offset;
    if (cursor->protocol == PROTO_ROUTING && !summary->srh &&
        left >= sizeof(*srh) + sizeof(srh->segments[0]) && srh->routing_type == ROUTING_TYPE_SRH &&
        srh->length >= 2)
        summary->srh = srh;
    if (cursor->protocol != PROTO_FRAGMENT)
        return ip6_cursor_next(bytes, cursor);

    const struct ip6_fragment *fragment = (const void *)(bytes.data + cursor->offset);
    if (left < sizeof(*fragment))
        return false;
    summary->fragment = true;
    summary->later_fragment = get16(&fragment->offset_more) & IP6_OFFSET_MASK;
    *cursor = (struct ip6_cursor){cursor->offset + sizeof(*fragment), cursor->offset, fragment->next_header};
    return true;
}

static void summarize6(struct bytes bytes, struct ip_summary *summary)
{
    const struct ip6 *ip = (const void *)bytes.data;
    *summary = (struct ip_summary){
        .source = ip_from6(&ip->source),
        .destination = ip_from6(&ip->destination),
        .length = sizeof(*ip) + get16(&ip->payload_length),
        .hop_limit = ip->hop_limit,
        .dont_fragment = true,
    };
    struct ip6_cursor cursor = ip6_cursor_start(ip);
    while (!summary->cut && !summary->later_fragment &&
           (ip6_cursor_on_extension(cursor) || cursor.protocol == PROTO_FRAGMENT))
        summary->cut = !step_over(bytes, &cursor, summary);
    summary->header_length = cursor.offset;
    summary->protocol = summary->cut ? PROTO_NONE : cursor.protocol;
}

bool ip_summarize(struct bytes bytes, struct ip_summary *summary)
{
    unsigned family = bytes.length ? ip_version(bytes.data) : FAMILY_NONE;
    if ((family != FAMILY_IP4 && family != FAMILY_IP6) || bytes.length < ip_fixed_length(family))
        return false;
    if (family == FAMILY_IP6)
        summarize6(bytes, summary);
    else if (!summarize4(bytes, summary))
        return false;
    summary->payload = bytes_from(bytes, summary->header_length);
    if (summary->cut || summary->later_fragment)
        summary->payload.length = 0;
    return true;
}

bool ip_is_tunnel(const struct ip_summary *summary)
{
    return summary->protocol == PROTO_IP4 || summary->protocol == PROTO_IP6 ||
           summary->protocol == PROTO_ETHERNET;
}

struct ip6_cursor ip6_cursor_after_extensions(struct bytes packet)
{
    struct ip6_cursor cursor = ip6_cursor_start((const void *)packet.data);
    while (ip6_cursor_on_extension(cursor) && ip6_cursor_next(packet, &cursor))
        continue;
    return cursor;
}

void ip_set_hop_limit(void *header, uint8_t hop_limit)
{
    struct ip4 *ip = header;
    if (ip_version(header) == FAMILY_IP6) {
        ((struct ip6 *)header)->hop_limit = hop_limit;
        return;
    }
    checksum_replace(&ip->checksum, (uint16_t)(ip->ttl << 8), (uint16_t)(hop_limit << 8));
    ip->ttl = hop_limit;
}

static void set_traffic_class_bits(void *header, unsigned mask, unsigned bits)
{
    bool is_ip4 = ip_version(header) == FAMILY_IP4;
    unsigned shift = is_ip4 ? 0 : 4;
    uint16_t before = get16(header), after = (uint16_t)((before & ~(mask << shift)) | bits << shift);
    put16(header, after);
    if (is_ip4)
        checksum_replace(&((struct ip4 *)header)->checksum, before, after);
}

void ip_set_ecn(void *header, unsigned ecn)
{
    set_traffic_class_bits(header, ECN_MASK, ecn);
}

void ip_set_dscp(void *header, unsigned dscp)
{
    set_traffic_class_bits(header, DSCP_MAX << DSCP_SHIFT, dscp << DSCP_SHIFT);
}

static void write_checksum(const uint8_t *header, uint8_t protocol, uint8_t *payload, size_t length)
{
    size_t offset = protocol == PROTO_TCP   ? offsetof(struct tcp, checksum)
                    : protocol == PROTO_UDP ? offsetof(struct udp, checksum)
                                            : offsetof(struct icmp, checksum);
    put16(payload + offset, 0);
    uint32_t pseudo = protocol == PROTO_ICMP4 ? 0 : checksum_pseudo(header, protocol, length);
    uint16_t checksum = checksum_finish(checksum_add(pseudo, payload, length));
    put16(payload + offset, !checksum && protocol == PROTO_UDP ? 0xffff : checksum);
}

void ip_write(uint8_t *out, const struct ip_fields *fields, size_t payload_length)
{
    unsigned family = fields->destination.family;
    if (family == FAMILY_IP4) {
        struct ip4 *ip = (void *)out;
        *ip = (struct ip4){.version_length = 0x45,
                           .ttl = fields->hop_limit,
                           .protocol = fields->protocol,
                           .source = fields->source.v4,
                           .destination = fields->destination.v4};
        put16(&ip->total_length, sizeof(*ip) + payload_length);
        put16(&ip->identification, fields->identification);
        put16(&ip->fragment, fields->dont_fragment ? IP4_DONT_FRAGMENT : 0);
        checksum_set_ip4(ip);
    } else {
        struct ip6 *ip = (void *)out;
        *ip = (struct ip6){.version_class_label = {{0x60}},
                           .next_header = fields->protocol,
                           .hop_limit = fields->hop_limit,
                           .source = fields->source.v6,
                           .destination = fields->destination.v6};
        put16(&ip->payload_length, payload_length);
    }
    write_checksum(out, fields->protocol, out + ip_fixed_length(family), payload_length);
}

void ip6_stack_set_lengths(uint8_t *stack, size_t stack_length, size_t length)
{
    for (size_t offset = 0; offset + sizeof(struct ip6) <= stack_length;) {
        put16(&((struct ip6 *)(stack + offset))->payload_length, length - offset - sizeof(struct ip6));
        offset += ip6_cursor_after_extensions((struct bytes){stack + offset, stack_length - offset}).offset;
    }
}
