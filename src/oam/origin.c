#include "srv6d/oam/origin.h"

#include "srv6d/forward/ip.h"

struct packet *origin_new(struct forwarder *forwarder, unsigned family, size_t payload_length)
{
    return forwarder_packet(forwarder, ip_fixed_length(family) + payload_length);
}

uint8_t *origin_payload(const struct packet *packet, unsigned family)
{
    return packet->data + ip_fixed_length(family);
}

void origin_seal(struct forwarder *forwarder, struct packet *packet, struct ip_fields fields)
{
    fields.identification =
        (uint16_t)__atomic_add_fetch(&forwarder->router->state->last_fragment_id, 1, __ATOMIC_RELAXED);
    ip_write(packet->data, &fields, packet->length - ip_fixed_length(fields.destination.family));
}

void origin_send(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf, struct port *link)
{
    struct journey *journey = &packet->journey;
    struct ip_addr destination = ip_destination(packet->data);
    journey->vrf = journey->home_vrf = vrf;
    journey->flags |= ORIGINATED | HOP_COUNTED;
    journey->step =
        link && ip_is_link_local(&destination) ? ip_send_via(packet, link, &destination) : STEP_LOOKUP;
    packet_list_append(&forwarder->pending, packet);
}

const struct ip_addr *origin_source(const struct router *router, const struct vrf *vrf,
                                    const struct port *first, unsigned family)
{
    const struct ip_addr *node = address_list_find(&router->desc->node.addresses, family);
    if (node && vrf_is_default(vrf) && (!first || first->core))
        return node;
    const struct ip_addr *own = vrf_own_address(vrf, first ? first->desc : NULL, family);
    return own ? own : node;
}
