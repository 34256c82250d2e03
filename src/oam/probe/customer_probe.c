/* Builds probes that are like a customer's packets, and sets them off. */
#include "srv6d/oam/probe/customer_probe.h"

#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/dataplane/forward/bridge.h"
#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/frame.h"

static struct packet *build(struct forwarder *forwarder, const struct customer_packet *model,
                            struct probe_mark mark)
{
    unsigned family = model->destination.family;
    uint8_t protocol = model->protocol ? model->protocol : icmp_protocol(family);
    size_t length = probe_mark_length(protocol, mark), header = ip_fixed_length(family);
    if (!model->protocol && model->size > header + length)
        length = model->size - header;
    struct packet *packet = origin_new(forwarder, family, length);
    if (!packet)
        return NULL;
    mark.stops_at_first_pe = model->stops_at_first_pe;
    probe_mark_write(origin_payload(packet, family), length, protocol, model->port, mark);
    origin_seal(forwarder, packet,
                (struct ip_fields){model->source, model->destination, protocol,
                                   model->hop_limit ? model->hop_limit : DEFAULT_HOP_LIMIT, true, 0});
    if (protocol == PROTO_UDP)
        probe_mark_seal_udp(origin_payload(packet, family), mark);
    if (family == FAMILY_IP6)
        put32(packet->data, get32(packet->data) | mark.flow);
    ip_set_dscp(packet->data, model->dscp);
    packet->meta.flow = (uint32_t)ip6_hash(mark.flow, &model->source.v6) | 1U << 31;
    packet->meta.flags = PROBE | DONT_FRAGMENT | FLOW_GIVEN | ORIGINATED | HOP_COUNTED;
    packet->meta.probe_identifier = mark.identifier;
    packet->meta.probe_sequence = mark.sequence;
    return packet;
}

/* NULL unless the way leads into a tunnel. `*chosen` is set where the model asks for a certain one. */
static const struct path *tunnel_path(struct forwarder *forwarder, struct packet *packet,
                                      const struct customer_packet *model, const struct tunnel **chosen)
{
    const struct ip_addr *address = model->routed_as.family ? &model->routed_as : &model->destination;
    const struct route *route = vrf_lookup(packet->meta.vrf, address);
    for (unsigned leaks = 0; route && leaks < PASSES_MAX; leaks++) {
        const struct path *path = leaks ? NULL : route_numbered_path(route, model->path_number, chosen);
        path = path ? path : path_choose(forwarder, packet, route);
        if (!path->details->vrf)
            return path->tunnel ? path : NULL;
        packet->meta.vrf = path->details->vrf;
        route = vrf_lookup(path->details->vrf, address);
    }
    return NULL;
}

static void encapsulate(struct forwarder *forwarder, struct packet *packet, const struct path *path,
                        const struct tunnel *chosen, const struct customer_packet *model)
{
    /* RFC 2473 7: the tunnel cuts up what IPv6 may not be asked to make smaller. */
    if (ip_version(packet->data) == FAMILY_IP6 && packet->length <= IP6_MIN_MTU)
        packet->meta.flags &= ~DONT_FRAGMENT;
    packet->meta.path = path;
    enum step step = encap_along(forwarder, packet, chosen);
    packet->meta.path = NULL;
    /* A hop limit inside that is to end at the far PE must not be that of the tunnel. */
    if (model->outer_hop_limit && packet->meta.pushed)
        ip_set_hop_limit(packet->data, model->outer_hop_limit);
    if (model->is_cut && step == STEP_LOOKUP) {
        packet->meta.pushed = 0;
        packet->meta.flags &= ~DONT_FRAGMENT;
        step = oversize(forwarder, packet, IP6_MIN_MTU, step);
    }
    forward_packet(forwarder, packet, step);
}

static void send_to_sid(struct forwarder *forwarder, struct packet *packet,
                        const struct customer_packet *model)
{
    const struct ip6_addr *sid = &model->sid;
    static struct tunnel_end no_known_mtu;
    _Alignas(struct tunnel) uint8_t storage[sizeof(struct tunnel) + TUNNEL_HEADER_MAX] = {0};
    struct tunnel *tunnel = (void *)storage;
    tunnel->end = &no_known_mtu;
    tunnel_set_header(tunnel, sid, 1, true);
    encapsulate(forwarder, packet,
                &(struct path){.target.kind = ROUTE_ENCAP, .has_sid = true, .tunnel = tunnel}, tunnel, model);
}

void customer_probe_route(struct forwarder *forwarder, struct vrf *vrf, const struct customer_packet *model,
                          struct probe_mark mark)
{
    struct packet *packet = build(forwarder, model, mark);
    if (!packet)
        return;
    packet->meta.vrf = packet->meta.home_vrf = vrf;
    if (!IS_ZERO(&model->sid)) {
        send_to_sid(forwarder, packet, model);
        return;
    }
    const struct tunnel *chosen = NULL;
    const struct path *path = tunnel_path(forwarder, packet, model, &chosen);
    if (path)
        encapsulate(forwarder, packet, path, chosen, model);
    else if (!model->routed_as.family && !model->outer_hop_limit)
        origin_send(forwarder, packet, vrf, NULL);
    else
        forwarder_drop(forwarder, packet, DROP_NO_ROUTE);
}

/* As if it had come in by the port, but that nothing is learned from it, and no segment's election bars it.
 */
static enum step enter_evi(struct forwarder *forwarder, struct packet *frame, struct port *port,
                           const struct ip6_addr *sid)
{
    frame->meta.evi = port->evi;
    frame->meta.bridge_port = port;
    frame->meta.tag = evi_port_tag(port->evi, port);
    return IS_ZERO(sid) ? STEP_BRIDGE : bridge_to_core(forwarder, frame, sid);
}

static enum step enter_vpws(struct forwarder *forwarder, struct packet *frame, const struct port *port,
                            unsigned path_number)
{
    const struct vpws *vpws = port->vpws;
    const struct vpws_remotes *remotes = SHARED_GET(vpws->remotes);
    const struct sid *source = SHARED_GET(vpws->source);
    struct tunnel *const *ends = vpws->tunnel ? &vpws->tunnel : remotes ? remotes->tunnels : NULL;
    size_t count = vpws->tunnel ? 1 : remotes ? remotes->count : 0;
    const struct tunnel *tunnel = count ? ends[0] : NULL, *chosen = NULL;
    for (size_t i = 0; path_number && i < count; i++)
        chosen = tunnel_numbered(ends[i], &path_number);
    if (!tunnel)
        return step_drop(forwarder, frame, DROP_NO_RECEIVER);
    if (port->config->vlan && !frame_push_tag(frame, port->config->vlan))
        return step_drop(forwarder, frame, DROP_NO_BUFFER);
    return (chosen ? encap_frame_along : encap_frame)(forwarder, frame, chosen ? chosen : tunnel,
                                                      source ? SHARED_GET(source->routable)
                                                             : &forwarder->router->address);
}

/* To another PE of the port's own site. The outer source has no mark, so that PE learns nothing from it. */
static enum step to_other_pe(struct forwarder *forwarder, struct packet *frame, const struct port *port,
                             const struct ip6_addr *sid)
{
    const struct sid *own = port->evi ? SHARED_GET(port->evi->source) : SHARED_GET(port->vpws->source);
    bool has_tag = !port->evi || port->evi->config->vlan_aware || port->evi->config->keep_tag;
    if (has_tag && port->config->vlan && !frame_push_tag(frame, port->config->vlan))
        return step_drop(forwarder, frame, DROP_NO_BUFFER);
    return encap_frame_to(forwarder, frame, sid,
                          own ? SHARED_GET(own->routable) : &forwarder->router->address);
}

static void send_frame(struct forwarder *forwarder, struct packet *frame, struct port *port,
                       const struct customer_packet *way)
{
    enum step step;
    frame->meta.flags |= FRAMED;
    if (!port_push_carried_tag(port->config, frame))
        step = step_drop(forwarder, frame, DROP_NO_BUFFER);
    else if (way->is_for_the_site)
        step = IS_ZERO(&way->sid) ? bridge_to_port(forwarder, frame, port)
                                  : to_other_pe(forwarder, frame, port, &way->sid);
    else if (port->evi)
        step = enter_evi(forwarder, frame, port, &way->sid);
    else
        step = enter_vpws(forwarder, frame, port, way->path_number);
    forward_packet(forwarder, frame, step);
}

void customer_probe_bridge(struct forwarder *forwarder, struct port *port,
                           const struct customer_packet *model, struct probe_mark mark)
{
    struct packet *frame = build(forwarder, model, mark);
    if (!frame)
        return;
    frame_push_header(frame, &model->destination_mac, &model->source_mac,
                      model->destination.family == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6);
    send_frame(forwarder, frame, port, model);
}

/* RFC 5227 2.1.1: with no sender's address, an ARP request changes no host's cache. */
static struct packet *discovery_question(struct forwarder *forwarder, const struct port *port,
                                         const struct ip_addr *address, struct mac_addr *to)
{
    struct discovery question = {.claimed = {.family = FAMILY_IP4}, .mac = port->mac, .other = *address};
    if (address->family == FAMILY_IP6)
        question.claimed = ip_from6(&port->link_local);
    struct packet *packet = forwarder_packet(forwarder, DISCOVERY_LENGTH_MAX);
    if (packet)
        packet->length = (uint32_t)discovery_write(packet->data, &question, to);
    return packet;
}

void customer_probe_solicit(struct forwarder *forwarder, struct port *port, const struct ip_addr *address,
                            const struct mac_addr *mac, bool across)
{
    struct customer_packet ping = {.source = ip_from6(&port->link_local),
                                   .destination = ip_from6(&IP6_ALL_NODES)};
    struct mac_addr to = IS_ZERO(mac) ? discovery_group_mac(&IP6_ALL_NODES) : *mac;
    /* To answer the ping, a host must first ask for the MAC of a source that is new to it, and so tells its
     * own address. */
    put16(&ping.source.bytes[sizeof(struct ip6_addr) - sizeof(be16)],
          (uint16_t)(forwarder->now / (2 * SECOND)));
    struct packet *frame = address->family ? discovery_question(forwarder, port, address, &to)
                                           : build(forwarder, &ping, (struct probe_mark){0});
    if (!frame)
        return;
    frame->meta.flags = ORIGINATED;
    frame_push_header(frame, &to, &port->mac, address->family == FAMILY_IP4 ? ETHER_ARP : ETHER_IP6);
    send_frame(forwarder, frame, port, &(struct customer_packet){.is_for_the_site = !across});
}
