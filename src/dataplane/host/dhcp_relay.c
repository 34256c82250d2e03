/* The DHCP relay agent (RFC 2131 4.1, RFC 3046). */
#include "srv6d/dataplane/host/dhcp_relay.h"

#include "srv6d/dataplane/forward/link.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/packet/dhcp.h"

enum {
    HOPS_MAX = 16,
    /* For each port. */
    REQUESTS_PER_SECOND = 1000,
    REQUEST_BURST = 1000,
    HEADERS_LENGTH = sizeof(struct ip4) + sizeof(struct udp),
};

static const struct ip4_addr everyone = {{255, 255, 255, 255}};

struct message {
    const struct packet *packet;
    const struct ip_summary *ip;
    struct bytes bytes;
    const struct dhcp *fixed;
    struct dhcp_layout layout;
};

static const struct udp *udp_to_server(const struct ip_summary *ip)
{
    const struct udp *udp = (const void *)ip->payload.data;
    return ip->protocol == PROTO_UDP && ip->source.family == FAMILY_IP4 &&
                   ip->payload.length >= sizeof(*udp) && get16(&udp->destination) == DHCP_SERVER_PORT
               ? udp
               : NULL;
}

bool dhcp_relay_sent(const struct ip_summary *quote)
{
    const struct udp *udp = udp_to_server(quote);
    return udp && get16(&udp->source) == DHCP_SERVER_PORT;
}

/* The message in a new packet, with zeros up to `length`. Or NULL. */
static struct packet *copy_of(struct forwarder *forwarder, const struct message *message, size_t length)
{
    struct packet *copy = forwarder_packet(forwarder, HEADERS_LENGTH + length);
    if (copy) {
        memset(mempcpy(copy->data + HEADERS_LENGTH, message->bytes.data, message->bytes.length), 0,
               length - message->bytes.length);
        copy->meta.flags = ORIGINATED | HOP_COUNTED;
    }
    return copy;
}

static void address(struct forwarder *forwarder, struct packet *packet, const struct ip4_addr *from,
                    const struct ip4_addr *to, uint16_t port)
{
    struct udp *udp = (void *)(packet->data + sizeof(struct ip4));
    size_t length = packet->length - sizeof(struct ip4);
    put16(&udp->source, DHCP_SERVER_PORT);
    put16(&udp->destination, port);
    put16(&udp->length, (uint16_t)length);
    uint32_t id = __atomic_add_fetch(&forwarder->router->state->last_fragment_id, 1, __ATOMIC_RELAXED);
    ip_write(
        packet->data,
        &(struct ip_fields){ip_from4(from), ip_from4(to), PROTO_UDP, DEFAULT_HOP_LIMIT, false, (uint16_t)id},
        length);
}

/* The port of this VRF that relays with this address as its giaddr, or NULL. */
static struct port *relay_at(const struct router *router, const struct vrf *vrf,
                             const struct ip4_addr *giaddr)
{
    struct ip_addr wanted = ip_from4(giaddr);
    const struct port_config *config = vrf_config_port_toward(vrf->config, &wanted);
    struct port *port = config ? &router->ports[config->index] : NULL;
    return port && config->access.dhcp_servers.count && port_has_address(port, &wanted) ? port : NULL;
}

/* RFC 3046 2.1 and 2.1.1 */
static bool is_forged(const struct router *router, const struct port *port, const struct message *request)
{
    if (!IS_ZERO(&request->fixed->giaddr))
        return relay_at(router, port->vrf, &request->fixed->giaddr);
    return request->layout.agent && port->config->access.dhcp_circuit_id;
}

/* What this relay adds to a request, or NULL. */
static const char *circuit_for(struct forwarder *forwarder, const struct port *port,
                               const struct message *request)
{
    const char *circuit = port->config->access.dhcp_circuit_id;
    if (!circuit || !IS_ZERO(&request->fixed->giaddr) || !request->layout.end)
        return NULL;
    if (HEADERS_LENGTH + dhcp_length_with_circuit(request->bytes.length, request->layout, circuit) <=
        port->mtu)
        return circuit;
    forwarder_count(forwarder, OUTCOME_DHCP_NO_ROOM, 1);
    return NULL;
}

/* From the port's address: the way back to that is the one that the server's reply needs anyway. */
static void send_to_servers(struct forwarder *forwarder, const struct port *port,
                            const struct message *request)
{
    const struct ip4_addr *own = &port_config_address(port->config, FAMILY_IP4)->v4;
    const char *circuit = circuit_for(forwarder, port, request);
    size_t length = circuit ? dhcp_length_with_circuit(request->bytes.length, request->layout, circuit)
                            : request->bytes.length;
    forwarder_count(forwarder, OUTCOME_DHCP_REQUEST_RELAYED, 1);
    VECTOR_EACH(server, &port->config->access.dhcp_servers) {
        struct packet *packet = copy_of(forwarder, request, length);
        if (!packet)
            return;
        struct dhcp *fixed = (void *)(packet->data + HEADERS_LENGTH);
        fixed->hops++;
        if (IS_ZERO(&fixed->giaddr))
            fixed->giaddr = *own;
        if (circuit)
            dhcp_add_circuit((uint8_t *)fixed, request->layout, circuit);
        address(forwarder, packet, own, &server->v4, DHCP_SERVER_PORT);
        packet->meta.vrf = packet->meta.home_vrf = port->vrf;
        forward_packet(forwarder, packet, STEP_LOOKUP);
    }
}

static void relay_request(struct forwarder *forwarder, const struct port *port, const struct message *request)
{
    if (request->fixed->hops > HOPS_MAX)
        forwarder_drop(forwarder, request->packet, DROP_DHCP_HOPS);
    else if (is_forged(forwarder->router, port, request))
        forwarder_drop(forwarder, request->packet, DROP_DHCP_FORGED);
    else if (!forwarder_is_dry_run(forwarder) &&
             !rate_allows(&port->neighbors->access.dhcp_requests, forwarder->now, REQUESTS_PER_SECOND,
                          REQUEST_BURST))
        forwarder_drop(forwarder, request->packet, DROP_DHCP_RATE_LIMITED);
    else
        send_to_servers(forwarder, port, request);
}

/* RFC 2131 4.1. The client cannot answer ARP yet, so the frame goes to the MAC in the message. */
static void send_to_client(struct forwarder *forwarder, struct port *port, const struct message *reply)
{
    const struct dhcp *fixed = reply->fixed;
    const struct ip4_addr *to = IS_ZERO(&fixed->yiaddr) ? &fixed->ciaddr : &fixed->yiaddr;
    struct mac_addr mac = dhcp_client_mac(fixed);
    if (get16(&fixed->flags) & DHCP_BROADCAST_FLAG || mac_is_group(&mac) || !ip4_is_unicast(to)) {
        to = &everyone;
        memset(&mac, 0xff, sizeof(mac));
    }
    struct packet *packet = copy_of(forwarder, reply, reply->bytes.length);
    if (!packet)
        return;
    if (reply->layout.agent && port->config->access.dhcp_circuit_id)
        dhcp_remove_agent_option(packet->data + HEADERS_LENGTH, reply->bytes.length, reply->layout);
    address(forwarder, packet, &fixed->giaddr, to, DHCP_CLIENT_PORT);
    forwarder_count(forwarder, OUTCOME_DHCP_REPLY_RELAYED, 1);
    forward_packet(forwarder, packet, link_send_to(forwarder, packet, port, &mac, ETHER_IP4));
}

static bool is_server_of(const struct port *port, const struct ip_addr *source)
{
    VECTOR_EACH(server, &port->config->access.dhcp_servers)
        if (SAME(server, source))
            return true;
    return false;
}

static void relay_reply(struct forwarder *forwarder, struct port *port, const struct message *reply)
{
    if (!is_server_of(port, &reply->ip->source))
        forwarder_drop(forwarder, reply->packet, DROP_DHCP_NOT_FROM_SERVER);
    else if (!SAME(&reply->fixed->giaddr, &reply->ip->destination.v4))
        forwarder_drop(forwarder, reply->packet, DROP_DHCP_MALFORMED);
    else if (!port_is_up(port))
        forwarder_drop(forwarder, reply->packet, DROP_PORT_DOWN);
    else if (HEADERS_LENGTH + reply->bytes.length > port->mtu)
        forwarder_drop(forwarder, reply->packet, DROP_TOO_BIG);
    else
        send_to_client(forwarder, port, reply);
}

static bool checksum_is_good(const struct message *message, const struct udp *udp)
{
    uint32_t pseudo = checksum_pseudo(message->packet->data, PROTO_UDP, get16(&udp->length));
    return message->packet->checksum_start || !get16(&udp->checksum) ||
           !checksum_finish(checksum_add(pseudo, udp, get16(&udp->length)));
}

/* False, and counted, if it is invalid. */
static bool read_message(struct forwarder *forwarder, struct message *message, const struct udp *udp)
{
    size_t length = get16(&udp->length);
    enum reason reason = DROP_DHCP_MALFORMED;
    if (length >= sizeof(*udp) && length <= message->ip->payload.length) {
        message->bytes = (struct bytes){(const uint8_t *)(udp + 1), length - sizeof(*udp)};
        message->fixed = (const void *)message->bytes.data;
        if (!checksum_is_good(message, udp))
            reason = DROP_BAD_CHECKSUM;
        else if (dhcp_read(message->bytes, &message->layout))
            return true;
    }
    forwarder_drop(forwarder, message->packet, reason);
    return false;
}

/* The port that a packet came in by, if that relays and the sender is on its link. */
static const struct port *client_side(const struct packet_meta *meta)
{
    const struct port *port = meta->in_port;
    return port && port->config->access.dhcp_servers.count && port->vrf == meta->vrf &&
                   !(meta->flags & (DECAPSULATED | SOURCE_ROUTED))
               ? port
               : NULL;
}

bool dhcp_relay_take(struct forwarder *forwarder, const struct packet *packet,
                     const struct ip_summary *summary)
{
    const struct udp *udp = udp_to_server(summary);
    if (!udp || summary->fragment || packet->meta.pushed)
        return false;
    const struct port *from = client_side(&packet->meta);
    struct port *to = relay_at(forwarder->router, packet->meta.vrf, &summary->destination.v4);
    struct message message = {.packet = packet, .ip = summary};
    if (!from && !to)
        return false;
    EXPLAIN(forwarder, "dhcp", "for the DHCP relay of port %s", (to ? to : from)->config->name);
    if (!read_message(forwarder, &message, udp))
        return true;
    if (message.fixed->op == BOOTREQUEST && from)
        relay_request(forwarder, from, &message);
    else if (message.fixed->op == BOOTREPLY && to)
        relay_reply(forwarder, to, &message);
    else
        return false;
    return true;
}
