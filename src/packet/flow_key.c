/* The fields of an IP packet that is not plain TCP or UDP. */
#include "srv6d/packet/flow_key.h"

#include "srv6d/packet/icmp.h"

/* RFC 4861 4: the five types that end with Redirect. RFC 6980 forbids them in fragments. */
static bool is_discovery(const struct ip_summary *ip)
{
    enum {
        ICMP6_LAST_OF_DISCOVERY = 137
    };
    return ip->source.family == FAMILY_IP6 && ip->protocol == PROTO_ICMP6 && !ip->fragment &&
           ip->hop_limit == LINK_HOP_LIMIT && ip->payload.length &&
           ip->payload.data[0] >= ICMP6_ROUTER_SOLICITATION && ip->payload.data[0] <= ICMP6_LAST_OF_DISCOVERY;
}

APART union flow_fields flow_fields_read(struct bytes packet)
{
    struct ip_summary ip;
    if (!ip_summarize(packet, &ip) || ip.cut)
        return (union flow_fields){.word = 0};
    union flow_fields fields = {.protocol = ip.protocol,
                                .dscp = ip_traffic_class(packet.data) >> DSCP_SHIFT,
                                .family = ip.source.family,
                                .later_fragment = ip.later_fragment,
                                .discovery = is_discovery(&ip)};
    if (ip.later_fragment || !protocol_has_ports(ip.protocol))
        return fields;
    const struct tcp *tcp = (const void *)ip.payload.data;
    if (ip.payload.length < (ip.protocol == PROTO_TCP ? sizeof(*tcp) : sizeof(struct udp)))
        return (union flow_fields){.word = 0};
    fields.has_ports = true;
    fields.source_port = get16(&tcp->source);
    fields.destination_port = get16(&tcp->destination);
    fields.established = ip.protocol == PROTO_TCP && tcp->flags & (TCP_ACK | TCP_RST);
    return fields;
}
