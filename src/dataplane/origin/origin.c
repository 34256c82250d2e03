/* Packets that this node makes. */
#include "srv6d/dataplane/origin/origin.h"

#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/oversize.h"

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

/* RFC 8754 5.4 */
static const struct ip6_addr *final_destination(const struct ip_summary *packet)
{
    return packet->srh ? &packet->srh->segments[0] : &packet->destination.v6;
}

void origin_learn_mtu(struct forwarder *forwarder, const struct vrf *vrf, const struct ip_summary *quote,
                      unsigned mtu)
{
    const struct router *router = forwarder->router;
    if (!forwarder_is_dry_run(forwarder) && mtu < quote->length &&
        path_mtu_lower(&router->state->own_path_mtus, vrf->config, final_destination(quote), mtu,
                       forwarder->now, router->config->icmp.path_mtu_aging * SECOND))
        forwarder_count(forwarder, OUTCOME_PATH_MTU_LEARNED, 1);
}

enum step origin_fit(struct forwarder *forwarder, struct packet *packet, enum step next)
{
    const struct packet_meta *meta = &packet->meta;
    struct ip_summary summary;
    if (gso_wire_length(packet) <= IP6_MIN_MTU || ip_version(packet->data) != FAMILY_IP6 ||
        meta->flags & DONT_FRAGMENT || !ip_summarize(packet_bytes(packet), &summary))
        return next;
    size_t mtu = path_mtu_find(&forwarder->router->state->own_path_mtus, meta->vrf->config,
                               final_destination(&summary), forwarder->now);
    /* The size of a request's fragments is the best guess for the way back, and saves losing the first
     * answer. */
    if (meta->fragment_size && (!mtu || meta->fragment_size < mtu))
        mtu = meta->fragment_size > IP6_MIN_MTU ? meta->fragment_size : IP6_MIN_MTU;
    return mtu && gso_wire_length(packet) > mtu ? oversize(forwarder, packet, mtu, next) : next;
}

static void queue_fragments(struct forwarder *forwarder)
{
    PACKET_LIST_DRAIN(packet, &forwarder->copies)
        packet_list_append(&forwarder->pending, packet);
}

void origin_send(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf, struct port *link)
{
    struct packet_meta *meta = &packet->meta;
    struct ip_addr destination = ip_destination(packet->data);
    meta->vrf = meta->home_vrf = vrf;
    meta->flags |= ORIGINATED | HOP_COUNTED;
    meta->step =
        link && ip_is_link_local(&destination) ? ip_send_via(packet, link, &destination) : STEP_LOOKUP;
    if (meta->step != STEP_ERROR)
        meta->step = origin_fit(forwarder, packet, meta->step);
    if (meta->step == STEP_SPLIT)
        queue_fragments(forwarder);
    else
        packet_list_append(&forwarder->pending, packet);
}

void origin_send_on_link(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    struct ip_addr destination = ip_destination(packet->data);
    packet->meta =
        (struct packet_meta){.flags = ORIGINATED | HOP_COUNTED, .vrf = port->vrf, .home_vrf = port->vrf};
    packet->meta.step = (uint8_t)ip_send_via(packet, port, &destination);
    packet_list_append(&forwarder->pending, packet);
}

const struct port *origin_port_toward(const struct vrf *vrf, const struct ip_addr *addr)
{
    const struct route *route = vrf_lookup(vrf, addr);
    for (unsigned leaks = 0; route && route->paths[0]->details->vrf && leaks < PASSES_MAX; leaks++)
        route = vrf_lookup(route->paths[0]->details->vrf, addr);
    return route ? route->paths[0]->port : NULL;
}

static bool leads_to(const struct vrf *vrf, const struct ip_addr *addr)
{
    const struct route *route = vrf_lookup(vrf, addr);
    return route && route_kind_leads_on(route->paths[0]->target.kind);
}

/* draft-varhal-6man-icmp-srv6-vpn 3.2: each of a hub's two VRFs has routes to one side only. */
struct vrf *origin_return_vrf(const struct packet_meta *meta, struct vrf *vrf, const struct ip_addr *sender)
{
    if (meta->flags & ORIGINATED || ip_is_link_local(sender))
        return vrf;
    if (!(meta->flags & DECAPSULATED)) {
        struct vrf *sites = SHARED_GET(vrf->sites);
        const struct port *site = sites ? origin_port_toward(sites, sender) : NULL;
        return site && !site->core ? sites : vrf;
    }
    /* Of several VRFs that send from this one's SID, the packet may have been led to its own. */
    struct vrf *sending = SHARED_GET(meta->vrf->sites) == vrf ? meta->vrf : SHARED_GET(vrf->borrower);
    return sending && !leads_to(vrf, sender) && leads_to(sending, sender) ? sending : vrf;
}

const struct ip_addr *origin_source(const struct router *router, const struct vrf *vrf,
                                    const struct port *first, unsigned family)
{
    const struct ip_addr *node = address_list_find(&router->config->node.addresses, family);
    if (node && vrf_is_default(vrf) && (!first || first->core))
        return node;
    const struct ip_addr *own = vrf_own_address(vrf, first ? first->config : NULL, family);
    return own ? own : node;
}
