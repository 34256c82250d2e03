/* One line about a captured packet. Anything deeper is Wireshark's job. */
#include "srv6d/ctl/view.h"
#include "srv6d/packet/address_text.h"

enum {
    HEADERS_SHOWN_MAX = 12,
    /* In place of a protocol: there is nothing more to show. */
    NOTHING = 256,
};

struct reading {
    FILE *out;
    struct bytes rest;
};

/* NULL, and said so, if the packet ends before. */
static const void *take(struct reading *reading, size_t length)
{
    if (length > reading->rest.length) {
        fputs("truncated", reading->out);
        return NULL;
    }
    reading->rest.data += length;
    reading->rest.length -= length;
    return reading->rest.data - length;
}

/* Each of these prints one header, and gives the protocol that follows it. */
static unsigned show_ethernet(struct reading *reading)
{
    const struct ethernet *frame = take(reading, sizeof(*frame));
    if (!frame)
        return NOTHING;
    fprintf(reading->out, "%s > %s", mac_text(&frame->source).text, mac_text(&frame->destination).text);
    unsigned type = get16(&frame->type);
    while (ether_type_is_tag(type) && reading->rest.length >= sizeof(struct vlan_tag)) {
        const struct vlan_tag *tag = take(reading, sizeof(*tag));
        fprintf(reading->out, " vlan %u", get16(&tag->control) & VLAN_ID_MASK);
        type = get16(&tag->type);
    }
    if (type == ETHER_IP4 || type == ETHER_IP6)
        return type == ETHER_IP4 ? PROTO_IP4 : PROTO_IP6;
    fprintf(reading->out, type == ETHER_ARP ? ", arp" : ", ethertype 0x%04x", type);
    return NOTHING;
}

static unsigned show_ip4(struct reading *reading)
{
    const struct ip4 *ip = take(reading, sizeof(*ip));
    if (!ip)
        return NOTHING;
    struct ip_addr source = ip_from4(&ip->source), destination = ip_from4(&ip->destination);
    fprintf(reading->out, "%s > %s ttl %u", ip_text(&source).text, ip_text(&destination).text, ip->ttl);
    size_t options = ip4_header_length(ip) - sizeof(*ip);
    if (get16(&ip->fragment) & IP4_OFFSET_MASK || options > reading->rest.length)
        return NOTHING;
    take(reading, options);
    return ip->protocol;
}

static unsigned show_ip6(struct reading *reading)
{
    const struct ip6 *ip = take(reading, sizeof(*ip));
    if (!ip)
        return NOTHING;
    fprintf(reading->out, "%s > %s hop limit %u", ip6_text(&ip->source).text, ip6_text(&ip->destination).text,
            ip->hop_limit);
    return ip->next_header;
}

static unsigned show_extension(struct reading *reading, unsigned protocol)
{
    const struct srh *header = take(reading, sizeof(*header));
    if (!header || !take(reading, srh_length(header) - sizeof(*header)))
        return NOTHING;
    if (protocol != PROTO_ROUTING || header->routing_type != ROUTING_TYPE_SRH) {
        fputs(protocol == PROTO_ROUTING ? "routing header" : "options", reading->out);
        return header->next_header;
    }
    fputs("srh", reading->out);
    for (unsigned i = 0; i <= header->last_entry && i < header->length / 2U; i++)
        fprintf(reading->out, " %s", ip6_text(&header->segments[i]).text);
    fprintf(reading->out, " left %u", header->segments_left);
    return header->next_header;
}

static unsigned show_upper_layer(struct reading *reading, unsigned protocol)
{
    bool icmp = protocol == PROTO_ICMP4 || protocol == PROTO_ICMP6;
    if (!icmp && protocol != PROTO_TCP && protocol != PROTO_UDP) {
        fprintf(reading->out, protocol == PROTO_FRAGMENT ? "fragment" : "protocol %u", protocol);
        return NOTHING;
    }
    const uint8_t *start = take(reading, 4);
    if (start && icmp)
        fprintf(reading->out, "%s %u/%u", protocol == PROTO_ICMP4 ? "icmp" : "icmp6", start[0], start[1]);
    else if (start)
        fprintf(reading->out, "%s %u > %u", protocol == PROTO_TCP ? "tcp" : "udp", get16(start),
                get16(start + 2));
    return NOTHING;
}

void packet_summarize(FILE *out, const uint8_t *data, size_t length, bool framed)
{
    struct reading reading = {out, {data, length}};
    unsigned protocol = framed ? PROTO_ETHERNET : length && ip_version(data) == 4 ? PROTO_IP4 : PROTO_IP6;
    for (unsigned shown = 0; protocol != NOTHING && shown < HEADERS_SHOWN_MAX; shown++) {
        fputs(shown ? ", " : "", out);
        if (protocol == PROTO_ETHERNET)
            protocol = show_ethernet(&reading);
        else if (protocol == PROTO_IP4)
            protocol = show_ip4(&reading);
        else if (protocol == PROTO_IP6)
            protocol = show_ip6(&reading);
        else if (protocol == PROTO_ROUTING || protocol == PROTO_HOP_BY_HOP || protocol == PROTO_DESTINATION)
            protocol = show_extension(&reading, protocol);
        else
            protocol = show_upper_layer(&reading, protocol);
    }
}
