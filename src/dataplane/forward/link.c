/* The link layer: a packet's first stage, in from a port, and its last, out to one. */
#include "srv6d/dataplane/forward/link.h"

#include "filter.h"
#include "output.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/forward/intercept.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/shaping.h"
#include "srv6d/packet/frame.h"
#include "srv6d/packet/slow_protocol.h"

/* RFC 8754 5.1. This node's own SIDs are shielded even where they lie outside every block. */
static APART bool must_stay_outside(const struct router *router, const struct packet *packet)
{
    const struct ip6 *ip = PACKET_AT(packet, 0, struct ip6);
    if (!ip || ip_version(ip) != FAMILY_IP6)
        return false;
    return router_in_block(router, &ip->destination) || sid_lookup(router, &ip->destination) ||
           ip_is_validation(router, packet);
}

enum step link_inspect(struct forwarder *forwarder, struct packet *packet)
{
    const struct port *port = packet->meta.in_port;
    enum step step = port->checks_input ? filter_routed_input(forwarder, packet, port) : STEP_IP;
    /* What reaches an IRB port has been looked at by the port of its EVI. */
    if (SHARED_GET(port->intercepts) && step < STEP_DONE && !port->evi &&
        intercept_arriving(forwarder, packet))
        return STEP_DONE;
    return step;
}

static enum step accept_ip(struct forwarder *forwarder, struct packet *packet, const struct port *port)
{
    if (port->core)
        packet->meta.flags |= FROM_CORE;
    else if (port->untrusted && must_stay_outside(forwarder->router, packet))
        return step_drop(forwarder, packet, DROP_UNTRUSTED);
    step_enter_vrf(forwarder, packet, port->vrf);
    return UNLIKELY(port->checks_input || SHARED_GET(port->intercepts)) ? STEP_INSPECT : STEP_IP;
}

/* A trunk floods the VLANs of others to us. Only a frame for the port's own MAC has lost its way. */
static APART enum step refuse_vlan(struct forwarder *forwarder, const struct packet *frame)
{
    bool for_us = SAME(&((const struct ethernet *)frame->data)->destination, &frame->meta.in_port->mac);
    return step_drop(forwarder, frame, for_us ? DROP_UNKNOWN_VLAN : IGNORED_OTHER_VLAN);
}

enum step link_accept(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    const struct ethernet *header = (const void *)packet->data;
    uint16_t type = frame_type(packet);
    packet->meta.in_port = port;
    if (UNLIKELY(!SAME(&header->destination, &port->mac))) {
        if (!mac_is_group(&header->destination))
            return step_drop(forwarder, packet, IGNORED_OTHER_HOST);
        packet->meta.flags |= LINK_GROUP;
    }
    if (type != ETHER_IP6 && type != ETHER_IP4 && type != ETHER_ARP) {
        if (type <= ETHER_LENGTH_MAX || type == ETHER_JUMBO_LLC)
            return STEP_LLC;
        return ether_type_is_tag(type) ? refuse_vlan(forwarder, packet)
                                       : step_drop(forwarder, packet, DROP_UNKNOWN_ETHERTYPE);
    }
    if (type == ETHER_ARP)
        return STEP_ARP;
    packet_pull(packet, sizeof(*header));
    packet->meta.flags &= ~FRAMED;
    if (packet->length && ip_version(packet->data) != (type == ETHER_IP4 ? FAMILY_IP4 : FAMILY_IP6))
        return step_drop(forwarder, packet, DROP_BAD_HEADER);
    return accept_ip(forwarder, packet, port);
}

/* A tag that no port has is payload for a bridged port, and a drop for a routed one. */
static struct port *port_for_frame(const struct router *router, const struct packet *frame)
{
    const struct attachment *attachment = &router->attachments[frame->meta.in_port->config->device->index];
    return attachment_port_for(attachment, packet_bytes(frame));
}

static void note_arrival(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    packet->meta.in_port = port;
    count_traffic(forwarder, port->counters, TRAFFIC_IN_PACKETS, packet);
    if (UNLIKELY(SHARED_GET(port->watchers)))
        forwarder_capture(forwarder, REPORT_PACKET_IN, port, packet);
    EXPLAIN(forwarder, "receive", "%u octets on port %s%s%s", packet->length, port->config->name,
            port->vrf ? ", in VRF " : "", port->vrf ? port->vrf->config->name : "");
}

static APART enum step refuse_while_down(struct forwarder *forwarder, const struct packet *packet,
                                         const struct port *port)
{
    const struct mac_addr *destination = &((const struct ethernet *)packet->data)->destination;
    if (forwarder_is_dry_run(forwarder) && port->carrier &&
        port->unbundled) /* only the control loop may read those */
        EXPLAIN(forwarder, "lacp", "%s", port->unbundled);
    if (!port->framed || !port->vrf || SAME(destination, &port->mac))
        return step_drop(forwarder, packet, DROP_PORT_DOWN);
    return step_drop(forwarder, packet, mac_is_group(destination) ? IGNORED_NOT_FOR_US : IGNORED_OTHER_HOST);
}

static enum step enter_evi(struct packet *frame, struct port *port)
{
    frame->meta.bridge_port = port;
    return STEP_ENTER_EVI;
}

/* It is the device's, whatever its ports' VLANs and state. */
static APART enum step take_lacp(struct forwarder *forwarder, struct packet *frame, struct port *first)
{
    note_arrival(forwarder, frame, first);
    return STEP_LLC;
}

enum step link_receive(struct forwarder *forwarder, struct packet *packet)
{
    struct port *port = packet->meta.in_port;
    bool is_sorted = false;
    if (port->framed) {
        packet->meta.flags = FRAMED;
        if (packet->length < sizeof(struct ethernet))
            return step_drop(forwarder, packet, DROP_TRUNCATED);
        is_sorted = frame_tag(packet) || port->sorts_frames;
        if (is_sorted) {
            if (UNLIKELY(frame_is_for_lacp(packet)) && port->config->device->has_lacp)
                return take_lacp(forwarder, packet, port);
            port = port_for_frame(forwarder->router, packet);
            if (!port)
                return refuse_vlan(forwarder, packet);
        }
    }
    note_arrival(forwarder, packet, port);
    if (!port_is_up(port))
        return refuse_while_down(forwarder, packet, port);
    if (!port->framed)
        return accept_ip(forwarder, packet, port);
    /* A tag with VLAN 0 carries only a priority. */
    if (is_sorted && (port->config->vlan || (port->vrf && frame_tag(packet) && !frame_vlan(packet)))) {
        if (port->config->outer_vlan)
            frame_pop_tag(packet);
        frame_pop_tag(packet);
    }
    if (port->vrf)
        return link_accept(forwarder, packet, port);
    if (packet->checksum_start && !gso_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    if (UNLIKELY(port->checks_input) && !filter_bridged_input(forwarder, packet, port))
        return STEP_DONE;
    if (UNLIKELY(SHARED_GET(port->intercepts)) && intercept_arriving(forwarder, packet))
        return STEP_DONE;
    return port->evi ? enter_evi(packet, port) : STEP_VPWS;
}

enum step link_send_to(struct forwarder *forwarder, struct packet *packet, struct port *port,
                       const struct mac_addr *destination, uint16_t ether_type)
{
    if (!frame_push_header(packet, destination, &port->mac, ether_type))
        return step_drop(forwarder, packet, DROP_NO_BUFFER);
    packet->meta.flags |= FRAMED;
    return link_send(forwarder, packet, port);
}

enum step link_send(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    const struct port_config *config = port->config;
    bool is_altered = UNLIKELY(port->alters_output);
    if (is_altered && config->vlan && !port_push_tags(config, packet))
        return step_drop(forwarder, packet, DROP_NO_BUFFER);
    if (packet->checksum_start && !gso_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    if (is_altered && port->shaper && !shaping_lets_go(forwarder, packet, port))
        return STEP_DONE;
    output_note(forwarder, packet, port);
    if (is_altered && config->type == PORT_IRB)
        return enter_evi(packet, port);
    EXPLAIN(forwarder, "send", "%u octets out of port %s", packet->length, config->name);
    output_append(forwarder, packet, port);
    return STEP_DONE;
}

void link_send_untagged(struct forwarder *forwarder, struct packet *frame, struct port *port)
{
    output_note(forwarder, frame, port);
    output_append(forwarder, frame, port);
}
