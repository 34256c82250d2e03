/* Turns a captured packet into what its port would have received. */
#include "replay.h"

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
    for (const struct vlan_tag *tag; type == ETHER_VLAN && (tag = PACKET_AT(packet, 0, struct vlan_tag));) {
        type = get16(&tag->type);
        packet_pull(packet, sizeof(*tag));
    }
    return type == ETHER_IP4 || type == ETHER_IP6 ? packet
                                                  : refuse(forwarder, port, packet, DROP_UNKNOWN_ETHERTYPE);
}

/* A capture of a trunk holds the frames of the device's other ports too. */
static const struct port *port_of_tag(const struct forwarder *forwarder, const struct port *port,
                                      const struct packet *packet)
{
    const struct attachment *attachment = &forwarder->router->attachments[port->config->device->index];
    const struct vlan_tag *tag = PACKET_AT(packet, 0, struct vlan_tag);
    const struct port *tagged =
        tag && attachment->tagged ? attachment->tagged[get16(&tag->control) & VLAN_ID_MASK] : NULL;
    return tagged ? tagged : port;
}

static void put_before(struct packet *packet, const void *header, size_t size)
{
    memcpy(memory_check(packet_push(packet, size)), header, size);
}

static struct packet *as_frame(const struct forwarder *forwarder, const struct port *port,
                               struct packet *packet, struct ethernet header)
{
    if (get16(&header.type) == ETHER_VLAN) {
        port = port_of_tag(forwarder, port, packet);
    } else if (port->config->vlan) {
        struct vlan_tag tag = {.type = header.type};
        put16(&tag.control, port->config->vlan);
        put_before(packet, &tag, sizeof(tag));
        put16(&header.type, ETHER_VLAN);
    }
    /* The capture was made beside some other router. */
    if (port->vrf && !mac_is_group(&header.destination))
        header.destination = port->mac;
    put_before(packet, &header, sizeof(header));
    return packet;
}

struct packet *replay_packet(struct forwarder *forwarder, struct port *port, const struct captured *captured)
{
    bool fits = captured->length <= PACKET_LENGTH_MAX - sizeof(struct ethernet) - sizeof(struct vlan_tag);
    struct packet *packet = forwarder_packet(forwarder, fits ? captured->length : 0);
    if (!packet)
        return NULL;
    memcpy(packet->data, captured->payload, packet->length);
    if (!fits || !captured->whole)
        return refuse(forwarder, port, packet, fits ? DROP_TRUNCATED : DROP_TOO_BIG);
    return port->framed ? as_frame(forwarder, port, packet, captured->header)
                        : as_bare_ip(forwarder, port, packet, get16(&captured->header.type));
}
