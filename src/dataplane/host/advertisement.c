/* Router advertisements (RFC 4861 4.2), by which routers on a link with no addresses find each other. */
#include "srv6d/dataplane/host/advertisement.h"

#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/packet/router_discovery.h"

enum {
    LIFETIME_OFFSET = 6,
    FIXED_LENGTH = 16,
    OPTION_UNIT = 8,
    OPTION_SOURCE_MAC = 1
};

void advertisement_send(struct forwarder *forwarder, struct port *port)
{
    static const struct mac_addr all_nodes = {{0x33, 0x33, 0, 0, 0, 1}};
    struct packet *packet = port->framed && port_is_up(port)
                                ? origin_new(forwarder, FAMILY_IP6, FIXED_LENGTH + OPTION_UNIT)
                                : NULL;
    if (!packet)
        return;
    uint8_t message[FIXED_LENGTH + OPTION_UNIT] = {
        ICMP6_ROUTER_ADVERTISEMENT, [FIXED_LENGTH] = OPTION_SOURCE_MAC, 1};
    /* A lifetime of zero would take back what the port's other advertisements tell its hosts. */
    put16(message + LIFETIME_OFFSET, port->config->access.router_advertisements ? ROUTER_LIFETIME : 0);
    memcpy(message + FIXED_LENGTH + 2, &port->mac, sizeof(port->mac));
    memcpy(origin_payload(packet, FAMILY_IP6), message, sizeof(message));
    origin_seal(forwarder, packet,
                (struct ip_fields){.source = ip_from6(&port->link_local),
                                   .destination = ip_from6(&IP6_ALL_NODES),
                                   .protocol = PROTO_ICMP6,
                                   .hop_limit = LINK_HOP_LIMIT});
    packet->meta.flags = ORIGINATED;
    forward_packet(forwarder, packet, link_send_to(forwarder, packet, port, &all_nodes, ETHER_IP6));
}

/* RFC 4861 6.1.2 */
bool advertisement_read(struct bytes packet, struct ip_addr *router)
{
    struct ip_summary ip;
    if (!ip_summarize(packet, &ip) || !ip_is_link_local(&ip.source) || ip.hop_limit != LINK_HOP_LIMIT ||
        ip.payload.length < FIXED_LENGTH || icmp_of(&ip)->code)
        return false;
    for (struct bytes options = bytes_from(ip.payload, FIXED_LENGTH); options.length;) {
        size_t length = options.length < OPTION_UNIT ? 0 : (size_t)options.data[1] * OPTION_UNIT;
        if (!length || length > options.length)
            return false;
        options = bytes_from(options, length);
    }
    *router = ip.source;
    return true;
}
