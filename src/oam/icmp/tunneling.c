/* draft-ali-6man-srv6-vpn-icmp-error-handling: the error travels on in the packet's own tunnel. */
#include "tunneling.h"

#include "error_draft.h"

static enum tunneling_plan fall_back(struct forwarder *forwarder, enum reason why)
{
    forwarder_count(forwarder, why, 1);
    EXPLAIN(forwarder, "error", "is not tunneled (%s)", reason_texts[why].name);
    return TUNNELING_NO;
}

static bool is_transport(const struct router *router, const struct ip_summary *header)
{
    return header->source.family == FAMILY_IP6 && router_in_block(router, &header->destination.v6);
}

/* Leaves `transport->customer` at the first header that is not transport. */
static enum tunneling_plan find_customer(struct forwarder *forwarder, struct transport *transport)
{
    struct ip_summary *header = &transport->customer;
    while (is_transport(forwarder->router, header)) {
        unsigned family = header->protocol == PROTO_IP4 ? FAMILY_IP4 : FAMILY_IP6;
        if (header->fragment)
            return fall_back(forwarder, OUTCOME_TUNNELING_FRAGMENT);
        if (header->cut)
            return fall_back(forwarder, OUTCOME_TUNNELING_BAD_TRANSPORT);
        transport->length += header->header_length;
        if ((header->protocol != PROTO_IP4 && header->protocol != PROTO_IP6) ||
            !ip_summarize(header->payload, header) || header->source.family != family)
            return fall_back(forwarder, OUTCOME_TUNNELING_NOT_IP);
    }
    return transport->length ? TUNNELING_YES : TUNNELING_NO;
}

/* The customer cannot send less, or has not asked to be told. */
static bool only_ingress_can_act(const struct ip_summary *customer)
{
    return customer->source.family == FAMILY_IP4 ? !customer->dont_fragment : customer->length <= IP6_MIN_MTU;
}

enum tunneling_plan tunneling_plan(struct forwarder *forwarder, const struct packet *packet,
                                   struct transport *transport)
{
    const struct packet_meta *meta = &packet->meta;
    transport->length = 0;
    if (!forwarder->router->config->icmp.tunneling || !vrf_is_default(meta->home_vrf) || !meta->in_port ||
        !meta->in_port->core || !ip_summarize(packet_bytes(packet), &transport->customer) ||
        find_customer(forwarder, transport) == TUNNELING_NO)
        return TUNNELING_NO;
    if (meta->fault.type == ICMP6_PARAMETER)
        return fall_back(forwarder, OUTCOME_TUNNELING_BAD_TRANSPORT);
    if (meta->fault.type == ICMP6_TOO_BIG && only_ingress_can_act(&transport->customer))
        return fall_back(forwarder, OUTCOME_TUNNELING_FOR_INGRESS);
    if (!icmp_may_answer(&transport->customer, meta->fault, false) ||
        ip_is_link_local(&transport->customer.source))
        return TUNNELING_FORBIDDEN;
    return TUNNELING_YES;
}

/* A copied hop limit of 1 would end the error at the next hop, and a copied congestion mark at the egress. */
static void renew_transport(struct packet *packet, size_t length)
{
    ip6_stack_set_lengths(packet->data, length, packet->length);
    for (size_t offset = 0; offset < length;) {
        ip_set_hop_limit(packet->data + offset, DEFAULT_HOP_LIMIT);
        ip_set_ecn(packet->data + offset, ECN_NOT_CAPABLE);
        offset += ip6_cursor_after_extensions((struct bytes){packet->data + offset, length - offset}).offset;
    }
}

static void draft_error(struct error_draft *draft, const struct router *router, const struct packet *packet,
                        const struct transport *transport)
{
    unsigned family = transport->customer.source.family;
    struct fault fault = packet->meta.fault;
    fault_inside_tunnel(&fault, transport->length, family);
    draft->error = (struct icmp_error){.destination = transport->customer.source,
                                       .fault = fault_in_family(fault, family),
                                       .quote = bytes_from(packet_bytes(packet), transport->length)};
    error_from_here(draft, router, address_list_find(&router->config->node.addresses, family));
}

/* The error is forwarded at once, so that this node's own tables say whether it can go on, and at what size.
 */
bool tunneling_send(struct forwarder *forwarder, const struct packet *packet,
                    const struct transport *transport)
{
    struct vrf *core = forwarder->router->vrfs;
    struct error_draft draft;
    draft_error(&draft, forwarder->router, packet, transport);
    for (struct packet *error;
         (error = error_packet(forwarder, &draft.error, (struct bytes){packet->data, transport->length}));) {
        size_t length = error->length - transport->length;
        renew_transport(error, transport->length);
        error->meta = (struct packet_meta){
            .vrf = core, .home_vrf = core, .flags = ORIGINATED | HOP_COUNTED | TUNNELED_ERROR};
        enum step step = forward_steps(forwarder, error, STEP_LOOKUP);
        if (step != STEP_ERROR) {
            forward_packet(forwarder, error, step);
            forwarder_count(forwarder, OUTCOME_ERROR_TUNNELED, 1);
            return true;
        }
        struct fault fault = error->meta.fault;
        if (fault.type != ICMP6_TOO_BIG || error->length <= fault.value ||
            error->length - fault.value >= length)
            break;
        draft.error.room = length - (error->length - fault.value);
    }
    fall_back(forwarder, OUTCOME_TUNNELING_NO_WAY_ONWARD);
    return false;
}
