/* The fields of an IP packet that is not plain TCP or UDP. */
#include "srv6d/packet/flow_key.h"

#include "srv6d/lib/tlv.h"
#include "srv6d/packet/icmp.h"

enum {
    OPTION_UNIT = 8,
    HOST_MESSAGE_MAX = 128 /* with its IP header: room for a link address and a nonce, several times over */
};

/* RFC 4861 4, by type from Router Solicitation on. */
static const struct {
    uint8_t fixed_length;
    bool is_from_router;
} discovery_types[] = {{8, false}, {16, true}, {24, false}, {24, false}, {40, true}};

static bool are_options(struct bytes rest)
{
    for (struct bytes option; rest.length;)
        if (rest.length < OPTION_UNIT || !rest.data[1] ||
            !bytes_take(&rest, (size_t)rest.data[1] * OPTION_UNIT, &option))
            return false;
    return true;
}

/*
 * Such a message is exempt from ACLs, so it must be valid (RFC 4861 6.1, 7.1, 8.1; RFC 6980), and no larger
 * than its job needs.
 */
static bool is_discovery(const struct ip_summary *ip)
{
    if (ip->source.family != FAMILY_IP6 || ip->protocol != PROTO_ICMP6 || ip->fragment ||
        ip->hop_limit != LINK_HOP_LIMIT || ip->payload.length < sizeof(struct icmp))
        return false;
    const struct icmp *icmp = (const void *)ip->payload.data;
    if (icmp->type < ICMP6_ROUTER_SOLICITATION || icmp->type > ICMP6_REDIRECTION || icmp->code)
        return false;
    size_t kind = icmp->type - ICMP6_ROUTER_SOLICITATION, fixed_length = discovery_types[kind].fixed_length;
    bool is_plausible = discovery_types[kind].is_from_router
                            ? ip_is_link_local(&ip->source) && ip->length <= IP6_MIN_MTU
                            : ip->length <= HOST_MESSAGE_MAX;
    return is_plausible && ip->payload.length >= fixed_length &&
           are_options(bytes_from(ip->payload, fixed_length));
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
