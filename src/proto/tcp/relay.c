/* Segments between the ports and the host's TCP, and what they show of a connection that does not come up.
 */

#include "flow.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/dataplane/punt/punt.h"

enum {
    /* A second: new flows and resets for each rule, and resets for all unknown peers together. */
    OPENINGS_RATE = 1000,
    REFUSALS_RATE = 1000,
    /* Longer than a peer waits between its attempts to connect (RFC 4271 10). */
    SUSPICION_SECONDS = 150,
};

/* One segment from a port. */
struct arrival {
    struct forwarder *forwarder;
    const struct report *report;
    struct bytes packet;
    struct vrf *vrf;
    struct tcp_segment segment;
};

static void drop(const struct arrival *arrival, enum reason reason)
{
    punt_drop(arrival->forwarder, arrival->report, arrival->packet, reason);
}

static void send_segment(struct forwarder *forwarder, const struct tcp_segment *segment,
                         const struct tcp_form *form, uint16_t segment_size, struct vrf *vrf,
                         uint32_t port_id)
{
    struct packet *packet = forwarder_packet(forwarder, TCP_HEADERS_MAX + segment->data.length);
    if (!packet)
        return;
    packet->length = (uint32_t)tcp_segment_write(packet->data, segment, form);
    if (segment_size)
        tcp_packet_mark_super(packet, segment_size);
    bool on_link = ip_is_link_local(&form->ends.destination);
    struct port *link = on_link ? router_port_by_id(forwarder->router, port_id) : NULL;
    if (on_link && !link)
        forwarder_drop(forwarder, packet, DROP_BEYOND_SCOPE);
    else
        origin_send(forwarder, packet, vrf, link);
}

static struct tcp_form form_for(const struct tcp_peer *peer, struct tcp_ends ends)
{
    return (struct tcp_form){ends, peer->hop_limit, peer->password != NULL, peer->password};
}

static void send_reset(const struct arrival *arrival, const struct tcp_peer *peer)
{
    struct tcp_segment reset = tcp_segment_reset(&arrival->segment);
    struct tcp_form form = form_for(peer, reset.ends);
    send_segment(arrival->forwarder, &reset, &form, 0, arrival->vrf, arrival->report->port_id);
}

/* As any closed port of this node. */
static void refuse_unknown_peer(struct tcp_stack *stack, const struct arrival *arrival)
{
    drop(arrival, DROP_TCP_NO_PEER);
    if (tcp_segment_opens(&arrival->segment) &&
        rate_allows(&stack->refusals, arrival->forwarder->now, REFUSALS_RATE, REFUSALS_RATE))
        send_reset(arrival, &(struct tcp_peer){.hop_limit = DEFAULT_HOP_LIMIT});
}

static void suspect(struct tcp_rule *rule, nanos now)
{
    rule->suspicion = rule->notices[false];
    rule->suspected_until = now + SUSPICION_SECONDS * SECOND;
}

/* Anyone can forge such a segment, so it ends nothing, and only explains a session that is not up. */
static void note_bad_signature(struct tcp_rule *rule, const struct tcp_flow *flow,
                               const struct arrival *arrival, enum tcp_signature signature)
{
    static const char *const texts[] = {
        [SIGNATURE_MISSING] = "has no password, and we have one",
        [SIGNATURE_UNEXPECTED] = "has a password, and we have none",
        [SIGNATURE_WRONG] = "has another password than ours",
    };
    const struct tcp_segment *segment = &arrival->segment;
    struct address_text peer = ip_text(&segment->ends.source);
    if (rule->open_flows)
        return;
    if (segment->header.flags & TCP_SYN)
        tcp_rule_fail(rule, false, TCP_PASSWORD, "%s %s", peer.text, texts[signature]);
    else if (flow && flow->state == FLOW_CONNECTING && segment->header.flags & TCP_RST)
        tcp_rule_fail(rule, false, TCP_REFUSED,
                      "refused by %s, with a reset that lacks our password: it runs no BGP, or not for us",
                      peer.text);
    else
        return;
    suspect(rule, arrival->forwarder->now);
}

/* RFC 5082 3. As with a signature, a failure only explains a session that is not up. */
static bool is_near_enough(struct tcp_rule *rule, const struct tcp_flow *flow, const struct arrival *arrival)
{
    unsigned hop_limit = ip_hop_limit(arrival->packet.data);
    if (hop_limit >= rule->peer.least_hop_limit)
        return true;
    drop(arrival, DROP_TCP_TTL_SECURITY);
    /* Some routers answer a SYN with 255, and only then turn to the hop limit of the session. */
    if (flow || (!rule->open_flows && arrival->segment.header.flags & (TCP_SYN | TCP_RST))) {
        tcp_rule_fail(
            rule, false, TCP_HOP_LIMIT,
            "segments from %s come with a hop limit of %u, and `ttl-security` needs %u: set it there "
            "too, or see `multihop`",
            ip_text(&arrival->segment.ends.source).text, hop_limit, rule->peer.least_hop_limit);
        suspect(rule, arrival->forwarder->now);
    }
    return false;
}

/* RFC 2385 2.0: a segment that fails gets no answer. */
static bool is_authentic(struct tcp_rule *rule, const struct tcp_flow *flow, const struct arrival *arrival)
{
    static const enum reason reasons[] = {[SIGNATURE_MISSING] = DROP_TCP_MD5_MISSING,
                                          [SIGNATURE_UNEXPECTED] = DROP_TCP_MD5_UNEXPECTED,
                                          [SIGNATURE_WRONG] = DROP_TCP_MD5_WRONG};
    if (!is_near_enough(rule, flow, arrival))
        return false;
    enum tcp_signature signature = tcp_segment_verify(&arrival->segment, rule->peer.password);
    if (signature == SIGNATURE_FITS)
        return true;
    drop(arrival, reasons[signature]);
    note_bad_signature(rule, flow, arrival, signature);
    return false;
}

static void deliver(const struct tcp_flow *flow, const struct arrival *arrival)
{
    if (!tcp_flow_deliver(flow, &arrival->segment, arrival->report->punt.segment_size))
        drop(arrival, DROP_SEND_FAILED);
}

static void check_return_path(struct tcp_rule *rule, const struct arrival *arrival)
{
    const struct ip_addr *peer = &arrival->segment.ends.source;
    struct egress egress;
    struct problem problem;
    if (!ip_is_link_local(peer) &&
        !egress_find(arrival->forwarder, arrival->vrf, NULL, peer, &egress, &problem))
        tcp_rule_fail(rule, false, TCP_NO_ROUTE, "%s, which calls us", problem.text);
}

static void open_flow(struct tcp_rule *rule, const struct arrival *arrival)
{
    const struct tcp_ends *ends = &arrival->segment.ends;
    unsigned host = tcp_flow_free_host(rule->stack);
    if (!host) {
        drop(arrival, DROP_TCP_RATE_LIMITED);
        return;
    }
    struct tcp_connection connection = {.local = ends->destination,
                                        .remote = ends->source,
                                        .local_port = ends->destination_port,
                                        .remote_port = ends->source_port,
                                        .port_id = arrival->report->port_id};
    struct tcp_flow *flow = tcp_flow_new(rule, &connection, host);
    flow->peer_sequence = get32(&arrival->segment.header.sequence);
    check_return_path(rule, arrival);
    deliver(flow, arrival);
}

/* Only a SYN for BGP's port reaches the kernel without a flow, so the host's own services stay out of reach.
 */
static void receive_unknown(struct tcp_stack *stack, struct tcp_flow *outdated, const struct arrival *arrival)
{
    const struct tcp_segment *segment = &arrival->segment;
    struct tcp_rule *rule =
        tcp_rule_match(stack, arrival->vrf, arrival->report->port_id, &segment->ends.source);
    if (!rule) {
        refuse_unknown_peer(stack, arrival);
    } else if (!is_authentic(rule, NULL, arrival)) {
        return;
    } else if (!rate_allows(&rule->openings, arrival->forwarder->now, OPENINGS_RATE, OPENINGS_RATE)) {
        drop(arrival, DROP_TCP_RATE_LIMITED);
    } else if (tcp_segment_opens(segment) && segment->ends.destination_port == BGP_PORT) {
        if (outdated)
            tcp_flow_free(outdated);
        open_flow(rule, arrival);
    } else {
        /* So a peer learns at once that this node has restarted. */
        drop(arrival, DROP_TCP_NO_CONNECTION);
        if (!(segment->header.flags & TCP_RST))
            send_reset(arrival, &rule->peer);
    }
}

static bool belongs_to(const struct tcp_flow *flow, const struct tcp_segment *segment)
{
    if (!tcp_segment_opens(segment))
        return true;
    if (flow->state == FLOW_INBOUND)
        return flow->peer_sequence == get32(&segment->header.sequence);
    return flow->state == FLOW_OPEN && !flow->connection.outgoing;
}

void tcp_relay_inward(struct tcp_stack *stack, struct forwarder *forwarder, const struct report *report,
                      struct bytes packet)
{
    struct arrival arrival = {forwarder, report, packet, .vrf = punt_vrf(forwarder->router, report)};
    const struct tcp_ends *ends = &arrival.segment.ends;
    if (!tcp_segment_read(packet, &arrival.segment)) {
        drop(&arrival, DROP_TCP_MALFORMED);
        return;
    }
    if (!arrival.vrf || !ip_is_unicast(&ends->source)) {
        drop(&arrival, arrival.vrf ? DROP_BAD_SOURCE : DROP_TCP_NO_PEER);
        return;
    }
    struct tcp_flow *flow = tcp_flow_find(stack, arrival.vrf, report->port_id, ends);
    if (!flow || !belongs_to(flow, &arrival.segment)) {
        receive_unknown(stack, flow, &arrival);
    } else if (is_authentic(flow->rule, flow, &arrival)) {
        if (flow->state == FLOW_CONNECTING)
            flow->connection.port_id = report->port_id;
        deliver(flow, &arrival);
    }
}

/* The flow whose SYN is quoted. Later errors are soft (RFC 1122 4.2.3.9), and BGP has its hold timer. */
static struct tcp_flow *flow_of_quote(struct tcp_stack *stack, const struct report *report,
                                      struct bytes bytes)
{
    struct ip_summary quote;
    const struct vrf *vrf = punt_vrf(tcp_router(stack), report);
    if (!ip_summarize(bytes, &quote) || quote.payload.length < offsetof(struct tcp, acknowledgment))
        return NULL;
    const struct tcp *tcp = (const void *)quote.payload.data;
    struct tcp_ends ends = {quote.destination, quote.source, get16(&tcp->destination), get16(&tcp->source)};
    struct tcp_flow *flow = tcp_flow_find(stack, vrf, report->port_id, &ends);
    return flow && flow->state < FLOW_OPEN && flow->own_sequence == get32(&tcp->sequence) ? flow : NULL;
}

void tcp_relay_error(struct tcp_stack *stack, struct forwarder *forwarder, const struct report *report,
                     struct bytes packet)
{
    struct ip_summary ip;
    ip_summarize(packet, &ip);
    struct icmp_error error = icmp_error_read(&ip);
    struct tcp_flow *flow = flow_of_quote(stack, report, error.quote);
    bool is_ip4 = ip.source.family == FAMILY_IP4;
    bool expired = error.fault.type == (is_ip4 ? ICMP4_EXPIRED : ICMP6_EXPIRED);
    if (!flow || !(expired || error.fault.type == (is_ip4 ? ICMP4_UNREACHABLE : ICMP6_UNREACHABLE))) {
        punt_drop(forwarder, report, packet, DROP_TCP_NO_CONNECTION);
        return;
    }
    struct tcp_rule *rule = flow->rule;
    bool outgoing = flow->connection.outgoing, from_peer = SAME(&ip.source, &flow->connection.remote);
    struct address_text peer = ip_text(&flow->connection.remote), from = ip_text(&ip.source);
    struct fault_text fault = icmp_fault_text(error.fault, ip.source.family);
    if (expired)
        tcp_rule_fail(rule, outgoing, TCP_HOP_LIMIT,
                      "the hop limit of %u ran out at %s on the way to %s: see `multihop`",
                      rule->peer.hop_limit, from.text, peer.text);
    else if (from_peer)
        tcp_rule_fail(rule, outgoing, TCP_REFUSED, "refused by %s: %s", peer.text, fault.text);
    else
        tcp_rule_fail(rule, outgoing, TCP_NO_ROUTE, "no route to %s: %s says %s", peer.text, from.text,
                      fault.text);
}

static void send_for(struct tcp_flow *flow, struct forwarder *forwarder, const struct tcp_segment *segment,
                     uint16_t segment_size)
{
    const struct tcp_connection *own = &flow->connection;
    const struct tcp_rule *rule = flow->rule;
    struct tcp_form form =
        form_for(&rule->peer, (struct tcp_ends){own->local, own->remote, own->local_port, own->remote_port});
    if (segment->header.flags & TCP_SYN)
        flow->own_sequence = get32(&segment->header.sequence);
    if (!segment_size || !form.password) {
        send_segment(forwarder, segment, &form, segment_size, rule->vrf, own->port_id);
        return;
    }
    for (size_t offset = 0; offset < segment->data.length; offset += segment_size) {
        struct tcp_segment slice = tcp_segment_slice(segment, offset, segment_size);
        send_segment(forwarder, &slice, &form, 0, rule->vrf, own->port_id);
    }
}

/* Any program of the host may send into the daemon's inner device. */
void tcp_output(struct tcp_stack *stack, const struct stream_ends *ends, const struct tcp_segment *segment,
                uint16_t segment_size)
{
    struct forwarder *forwarder = stack->node->forwarder;
    struct tcp_flow *flow = tcp_flow_of_host(stack, ends->peer);
    if (flow && ends->own_port == flow->inner.own_port && ends->peer_port == flow->inner.peer_port &&
        tcp_rule_locate(flow->rule))
        send_for(flow, forwarder, segment, segment_size);
    else
        forwarder_count(forwarder, DROP_TCP_NO_CONNECTION, 1);
}
