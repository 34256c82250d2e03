/* Punting: packets for the routing protocols pass from the workers to the control loop. */
#include "srv6d/dataplane/punt/punt.h"

#include "srv6d/packet/checksum.h"
#include "srv6d/packet/frame.h"

/* Packets a second, for each port. */
enum {
    TRICKLE_RATE = 200,
    TRICKLE_BURST = 64,
    PEAK_RATE = 200000,
    PEAK_BURST = 8192,
};

static bool is_wanted(const struct forwarder *forwarder, enum punt_kind kind)
{
    return SHARED_GET(forwarder->router->state->punts_wanted) >> kind & 1;
}

void punt_want(const struct router *router, enum punt_kind kind, bool wanted)
{
    unsigned others = router->state->punts_wanted & ~(1U << kind);
    SHARED_SET(router->state->punts_wanted, others | (unsigned)wanted << kind);
}

static struct report report_of(const struct forwarder *forwarder, const struct packet *packet,
                               enum punt_kind kind)
{
    const struct packet_meta *meta = &packet->meta;
    const struct vrf *vrf = kind == PUNT_LACP   ? forwarder->router->vrfs
                            : kind == PUNT_ISIS ? meta->in_port->vrf
                                                : meta->vrf;
    bool direct = meta->in_port && !(meta->flags & (DECAPSULATED | SOURCE_ROUTED));
    return (struct report){.kind = REPORT_PUNT,
                           .time = forwarder->now,
                           .port_id = direct ? meta->in_port->id : 0,
                           .punt = {.kind = kind,
                                    .generation = forwarder->router->generation,
                                    .vrf = (uint32_t)vrf->config->index,
                                    .segment_size = packet->segment_size}};
}

/*
 * A customer of the default VRF can reach a core port with no tunnel, but not with a link's own protocols,
 * and does not know the ports of a connection. `summary` is NULL for a frame.
 */
static bool is_core_session(const struct forwarder *forwarder, const struct packet *packet,
                            enum punt_kind kind, const struct ip_summary *summary)
{
    const struct packet_meta *meta = &packet->meta;
    if (!meta->in_port || !meta->in_port->core || (summary && !(meta->flags & FROM_CORE)))
        return false;
    if (kind != PUNT_TCP)
        return !summary || (kind != PUNT_TCP_ERROR && summary->hop_limit == LINK_HOP_LIMIT);
    const struct tcp *tcp = (const void *)summary->payload.data;
    return SHARED_GET(*connection_mark(&forwarder->router->state->connections, &summary->source,
                                       get16(&tcp->source), get16(&tcp->destination)));
}

static void punt(struct forwarder *forwarder, const struct packet *packet, enum punt_kind kind,
                 const struct ip_summary *summary)
{
    const struct observer *observer = &forwarder->observer;
    struct port *port = packet->meta.in_port;
    EXPLAIN(forwarder, "punt", "handed to the routing protocols");
    if (!observer->punt)
        return;
    bool is_bulk = kind != PUNT_ISIS && packet->length > IP6_MIN_MTU;
    struct report report = report_of(forwarder, packet, kind);
    report.punt.of_core = is_core_session(forwarder, packet, kind, summary);
    struct punt_budget *budget = !port                                ? NULL
                                 : port->core && !report.punt.of_core ? &packet->meta.vrf->punts
                                                                      : &port->punts;
    bool trickles = !budget || (!is_bulk && rate_allows(&budget->trickle[kind], forwarder->now, TRICKLE_RATE,
                                                        TRICKLE_BURST));
    /* LACP needs a few frames a second, and each marker is answered. */
    if (!trickles &&
        (kind == PUNT_LACP || !rate_allows(&budget->peak, forwarder->now, PEAK_RATE, PEAK_BURST)))
        forwarder_drop(forwarder, packet, DROP_PUNT_RATE_LIMITED);
    else if (!observer->punt(observer->context, &report, packet_bytes(packet), trickles))
        forwarder_drop(forwarder, packet, DROP_PUNT_QUEUE_FULL);
}

/* Both ports are at the same place in TCP and UDP, and within what an ICMP error must quote. */
static const struct udp *ports_of(const struct ip_summary *summary, uint8_t protocol)
{
    return summary->protocol == protocol && summary->payload.length >= sizeof(struct udp)
               ? (const void *)summary->payload.data
               : NULL;
}

static bool is_bgp(const struct ip_summary *summary)
{
    const struct udp *ports = ports_of(summary, PROTO_TCP);
    return ports && (get16(&ports->source) == BGP_PORT || get16(&ports->destination) == BGP_PORT);
}

static enum punt_kind kind_of_datagram(const struct udp *udp)
{
    if (get16(&udp->destination) == BFD_PORT)
        return PUNT_BFD;
    if (get16(&udp->destination) == STAMP_PORT)
        return PUNT_STAMP_REQUEST;
    if (get16(&udp->source) == STAMP_PORT)
        return PUNT_STAMP_ANSWER;
    return get16(&udp->destination) == SBFD_PORT || get16(&udp->source) == SBFD_PORT ? PUNT_SBFD : PUNT_KINDS;
}

static enum punt_kind kind_of_error(const struct ip_summary *summary)
{
    struct ip_summary quote;
    if (!icmp_is_error(summary->source.family, icmp_of(summary)->type) ||
        !ip_summarize(icmp_error_read(summary).quote, &quote) || !SAME(&quote.source, &summary->destination))
        return PUNT_KINDS;
    const struct udp *udp = ports_of(&quote, PROTO_UDP);
    if (udp && get16(&udp->destination) == STAMP_PORT)
        return PUNT_STAMP_ANSWER;
    return is_bgp(&quote) ? PUNT_TCP_ERROR : PUNT_KINDS;
}

/* PUNT_KINDS if it is of none. */
static enum punt_kind kind_of(const struct ip_summary *summary)
{
    const struct udp *udp = ports_of(summary, PROTO_UDP);
    const struct icmp *icmp = icmp_of(summary);
    if (udp)
        return kind_of_datagram(udp);
    if (!icmp)
        return is_bgp(summary) ? PUNT_TCP : PUNT_KINDS;
    if (summary->protocol == PROTO_ICMP6 && icmp->type == ICMP6_ROUTER_ADVERTISEMENT)
        return PUNT_ADVERTISEMENT;
    return kind_of_error(summary);
}

static bool checksum_is_good(const struct packet *packet, const struct ip_summary *summary)
{
    const struct udp *udp = ports_of(summary, PROTO_UDP);
    if (packet->checksum_start)
        return true;
    if (udp && !get16(&udp->checksum))
        return summary->source.family == FAMILY_IP4;
    uint32_t pseudo = summary->protocol == PROTO_ICMP4
                          ? 0
                          : checksum_pseudo(packet->data, summary->protocol, summary->payload.length);
    return !checksum_finish(checksum_add(pseudo, summary->payload.data, summary->payload.length));
}

/* BFD cannot wait for the control loop, which sees only what may start a session. */
static bool take_bfd(struct forwarder *forwarder, const struct packet *packet,
                     const struct ip_summary *summary)
{
    const struct express_lane *lane = SHARED_GET(forwarder->router->state->bfd);
    enum express_verdict verdict = lane ? lane->receive(lane, forwarder, packet, summary) : EXPRESS_REFUSED;
    if (verdict == EXPRESS_PUNT)
        punt(forwarder, packet, PUNT_BFD, summary);
    return verdict != EXPRESS_REFUSED;
}

/* To a sender that it does not admit, the reflector is a closed port, as on a node that has none. */
static void take_at_reflector(struct forwarder *forwarder, struct packet *packet,
                              const struct ip_summary *summary, const struct express_lane *lane,
                              enum reason refusal)
{
    if (!lane || lane->receive(lane, forwarder, packet, summary) == EXPRESS_REFUSED)
        forward_packet(forwarder, packet, step_unreachable(packet, refusal, UNREACHABLE_PORT));
}

bool punt_local(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary)
{
    if (!SHARED_GET(forwarder->router->state->punts_wanted))
        return false;
    enum punt_kind kind = kind_of(summary);
    /* A `vrf` route must not bring one VRF's packets to the peers of another. */
    if (!is_wanted(forwarder, kind) || packet->meta.vrf != packet->meta.home_vrf)
        return false;
    if (!checksum_is_good(packet, summary))
        forwarder_drop(forwarder, packet, DROP_BAD_CHECKSUM);
    else if (kind == PUNT_BFD)
        return take_bfd(forwarder, packet, summary);
    else if (kind == PUNT_STAMP_REQUEST)
        take_at_reflector(forwarder, packet, summary, SHARED_GET(forwarder->router->state->stamp),
                          DROP_STAMP_NOT_ALLOWED);
    else if (kind == PUNT_SBFD)
        take_at_reflector(forwarder, packet, summary, SHARED_GET(forwarder->router->state->sbfd),
                          DROP_SBFD_NOT_ALLOWED);
    else
        punt(forwarder, packet, kind, summary);
    return true;
}

/* Other groups belong to other protocols, or to other instances of IS-IS (RFC 8202). */
static bool is_sent_to_isis(const struct mac_addr *destination)
{
    static const struct mac_addr groups[] = {
        {{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}}, /* all intermediate systems */
        {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x14}}, /* those of level 1 */
        {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}}, /* and of level 2 */
    };
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (SAME(destination, &groups[i]))
            return true;
    return !mac_is_group(destination);
}

void punt_frame(struct forwarder *forwarder, struct packet *frame)
{
    /* ISO's service access points and unnumbered information (IEEE 802.2), then IS-IS and not ES-IS or CLNP.
     */
    static const uint8_t isis[] = {0xfe, 0xfe, 0x03, 0x83};
    const uint8_t *head = packet_at(frame, sizeof(struct ethernet), sizeof(isis));
    if (frame_type(frame) == ETHER_SLOW_PROTOCOL)
        punt(forwarder, frame, PUNT_LACP, NULL);
    else if (is_wanted(forwarder, PUNT_ISIS) && vrf_is_default(frame->meta.in_port->vrf) && head &&
             !memcmp(head, isis, sizeof(isis)) &&
             is_sent_to_isis(&((const struct ethernet *)frame->data)->destination))
        punt(forwarder, frame, PUNT_ISIS, NULL);
    else
        forwarder_drop(forwarder, frame, DROP_UNKNOWN_ETHERTYPE);
}

struct vrf *punt_vrf(const struct router *router, const struct report *report)
{
    if (report->punt.generation == router->generation || !report->punt.vrf)
        return &router->vrfs[report->punt.vrf];
    const struct port *port = router_port_by_id(router, report->port_id);
    return port && port->vrf && !vrf_is_default(port->vrf) ? port->vrf : NULL;
}

void punt_drop(struct forwarder *forwarder, const struct report *report, struct bytes packet,
               enum reason reason)
{
    struct packet dropped = {
        .data = (uint8_t *)packet.data,
        .length = (uint32_t)packet.length,
        .meta = {.flags = report->punt.kind >= PUNT_ISIS ? FRAMED : 0,
                 .in_port = router_port_by_id(forwarder->router, report->port_id),
                 .home_vrf = report->punt.kind == PUNT_LACP ? NULL : punt_vrf(forwarder->router, report)}};
    forwarder_drop(forwarder, &dropped, reason);
}
