/* The last stage of a routed packet: the port's MTU, and the next hop's MAC. */
#include "transmit.h"

#include "filter.h"
#include "srv6d/dataplane/forward/intercept.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/forward/next_hop.h"
#include "srv6d/dataplane/forward/oversize.h"

static enum step to_neighbor(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    const struct known_neighbor *last = &forwarder->last_neighbor;
    if (last->port != port || !SAME(&last->address, &packet->meta.next_hop)) {
        enum step step = next_hop_find(forwarder, packet, port);
        if (step != STEP_TRANSMIT)
            return step;
    }
    return link_send_to(forwarder, packet, port, &last->mac,
                        ip_version(packet->data) == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6);
}

/* An IRB port is as narrow as the narrowest port of its EVI. */
static size_t port_mtu(const struct port *port)
{
    size_t mtu = SHARED_GET(port->mtu);
    if (port->evi)
        VECTOR_EACH(member, &port->evi->ports)
            if (port_is_up(*member) && SHARED_GET((*member)->mtu) < mtu)
                mtu = SHARED_GET((*member)->mtu);
    return mtu;
}

/* It may be an error that a core node tunneled. */
static bool needs_a_look_for_masking(const struct packet *packet, const struct port *port)
{
    const struct packet_meta *meta = &packet->meta;
    if ((meta->flags & (DECAPSULATED | MASK_CHECKED)) != DECAPSULATED || meta->pushed ||
        !(port->vrf->config->masked || meta->home_vrf->config->masked))
        return false;
    return ip_version(packet->data) == FAMILY_IP4
               ? ((const struct ip4 *)packet->data)->protocol == PROTO_ICMP4
               : ((const struct ip6 *)packet->data)->next_header == PROTO_ICMP6;
}

static bool stays_in_domain(const struct router *router, const struct packet *packet)
{
    return ip_is_for_block(router, packet) || ip_is_validation(router, packet);
}

static APART enum step inspect_output(struct forwarder *forwarder, struct packet *packet,
                                      const struct port *port)
{
    if (port->untrusted && stays_in_domain(forwarder->router, packet))
        return step_drop(forwarder, packet, DROP_UNTRUSTED);
    enum step step = port->acl_out ? filter_routed_output(forwarder, packet, port) : STEP_TRANSMIT;
    if (step == STEP_TRANSMIT && SHARED_GET(port->intercepts) && intercept_leaving(forwarder, packet, port))
        return STEP_DONE;
    return step;
}

enum step transmit(struct forwarder *forwarder, struct packet *packet)
{
    struct port *port = packet->meta.out_port;
    size_t mtu = SHARED_GET(port->mtu);
    if (UNLIKELY(needs_a_look_for_masking(packet, port)))
        return STEP_MASK;
    if (UNLIKELY(port->checks_output || SHARED_GET(port->intercepts))) {
        enum step step = inspect_output(forwarder, packet, port);
        if (step != STEP_TRANSMIT)
            return step;
        mtu = port_mtu(port);
    }
    if (UNLIKELY(packet->length > mtu) && gso_wire_length(packet) > mtu)
        return oversize(forwarder, packet, mtu, STEP_TRANSMIT);
    return port->framed ? to_neighbor(forwarder, packet, port) : link_send(forwarder, packet, port);
}
