/* Turns a captured packet into what its port would have received. */
#include "replay.h"
#include "srv6d/config/port_tags.h"

static struct packet *refuse(struct forwarder *forwarder, struct port *port, struct packet *packet,
                             enum reason reason)
{
    packet->meta.in_port = port;
    forwarder_drop(forwarder, packet, reason);
    return NULL;
}

static struct packet *as_bare_ip(struct forwarder *forwarder, struct port *port, struct packet *packet,
                                 unsigned type)
{
    for (const struct vlan_tag *tag;
         ether_type_is_tag(type) && (tag = PACKET_AT(packet, 0, struct vlan_tag));) {
        type = get16(&tag->type);
        packet_pull(packet, sizeof(*tag));
    }
    return type == ETHER_IP4 || type == ETHER_IP6 ? packet
                                                  : refuse(forwarder, port, packet, DROP_UNKNOWN_ETHERTYPE);
}

static struct packet *as_frame(const struct forwarder *forwarder, const struct port *port,
                               struct packet *packet, struct ethernet header)
{
    const struct attachment *attachment = &forwarder->router->attachments[port->config->device->index];
    memcpy(memory_check(packet_push(packet, sizeof(header))), &header, sizeof(header));
    packet->meta.priority = 0;
    if (!ether_type_is_tag(get16(&header.type)))
        port_tag_as_customer(port->config, packet);
    /* A capture of a trunk holds the frames of the device's other ports too. */
    const struct port *owner = attachment_port_for(attachment, (struct bytes){packet->data, packet->length});
    port = owner && port_has_tags(owner->config) ? owner : port;
    /* The capture was made beside some other router. */
    if (port->vrf && !mac_is_group(&header.destination))
        ((struct ethernet *)packet->data)->destination = port->mac;
    return packet;
}

struct packet *replay_packet(struct forwarder *forwarder, struct port *port, const struct captured *captured)
{
    bool fits = captured->length <= PACKET_LENGTH_MAX - sizeof(struct ethernet) - 2 * sizeof(struct vlan_tag);
    struct packet *packet = forwarder_packet(forwarder, fits ? captured->length : 0);
    if (!packet)
        return NULL;
    memcpy(packet->data, captured->payload, packet->length);
    if (!fits || !captured->whole)
        return refuse(forwarder, port, packet, fits ? DROP_TRUNCATED : DROP_TOO_BIG);
    return port->framed ? as_frame(forwarder, port, packet, captured->header)
                        : as_bare_ip(forwarder, port, packet, get16(&captured->header.type));
}
