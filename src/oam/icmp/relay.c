/* draft-varhal-6man-icmp-srv6-vpn: an error about a tunnel becomes one about the packet inside. */
#include "srv6d/oam/icmp/relay.h"

#include "error_draft.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/packet/frame.h"

/* RFC 8754 5.4, RFC 9800 9.4. NULL if this node has no tunnel that ends there. */
static struct tunnel_end *quoted_end(const struct router *router, const struct ip_summary *outer)
{
    enum {
        REPLACE_INDEX_BITS = 0x07
    };
    const struct ordered_hash *ends = &router->state->tunnel_ends;
    struct ip6_addr last = outer->srh ? outer->srh->segments[0] : outer->destination.v6;
    struct tunnel_end *end = tunnel_end_find(ends, &last);
    /* Once PSP has taken the SRH off, a REPLACE-CSID address still has its index. */
    last.bytes[15] &= ~REPLACE_INDEX_BITS;
    if (!end && !outer->srh)
        end = tunnel_end_find(ends, &last);
    return end ? tunnel_end_final(end) : NULL;
}

static void learn_mtu(struct forwarder *forwarder, struct tunnel_end *end, const struct icmp_error *received)
{
    nanos lifetime = forwarder->router->config->icmp.path_mtu_aging * SECOND;
    struct node_state *state = forwarder->router->state;
    if (!end || forwarder_is_dry_run(forwarder) ||
        !tunnel_end_lower_mtu(end, received->fault.value, forwarder->now, lifetime))
        return;
    SHARED_SET(state->path_mtu_deadline, 0);
    forwarder->needs_aging = true;
    forwarder_count(forwarder, OUTCOME_PATH_MTU_LEARNED, 1);
    forwarder_report(forwarder, &(struct report){.kind = REPORT_PATH_MTU,
                                                 .path_mtu = {*tunnel_end_sid(end), received->source.v6,
                                                              tunnel_end_mtu(end, forwarder->now)}});
}

/*
 * The node's address is the source of its transit headers, but also of a VRF that does not relay. That
 * customer's packet must not be answered in the core, so the default VRF must account for the tunnel.
 */
static bool was_pushed_in_transit(const struct router *router, const struct tunnel_end *end,
                                  const struct ip_summary *inner)
{
    const struct route *route = end ? vrf_lookup(router->vrfs, &inner->destination) : NULL;
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (tunnel_leads_to(SHARED_GET(path->tunnel), end) && !path->has_sid)
            return true;
    }
    for (size_t i = 0; end && inner->source.family == FAMILY_IP6 && i < router->config->policies.count; i++) {
        const struct sid *sid = SHARED_GET(router->binding_sids[i]);
        if (sid && tunnel_leads_to(SHARED_GET(sid->tunnel), end))
            return true;
    }
    return false;
}

struct relay {
    struct packet *packet;
    const struct icmp_error *received;
    struct ip_summary inner;
    size_t overhead;         /* the octets before it in the quote */
    struct vrf *gateway;     /* the VRF that routed it into a frame, or NULL */
    struct vrf *vrf;         /* where the new error is routed */
    const struct port *site; /* the port that it will leave by, or NULL */
    struct vrf *customer;    /* the VRF that encapsulated, whose budget and visibility apply */
};

/* Several VRFs may send from one SID. The site shows which one did; failing that, a masked one is assumed. */
static struct vrf *sender_of(const struct sid *sid, const struct port *site, unsigned family)
{
    if (site && SHARED_GET(site->vrf->source[family_index(family)]) == sid)
        return site->vrf;
    return SHARED_GET(sid->relays_for);
}

/* The VRF of the SID may not know the link that the packet came in by. Then the one that sent it does. */
static void route_in(struct relay *relay, struct vrf *vrf, struct vrf *other)
{
    relay->vrf = vrf;
    relay->site = origin_port_toward(vrf, &relay->inner.source);
    const struct port *site = other && !relay->site ? origin_port_toward(other, &relay->inner.source) : NULL;
    if (site && !site->core) {
        relay->vrf = other;
        relay->site = site;
    }
}

static bool choose_vrf(const struct router *router, struct relay *relay, const struct tunnel_end *end)
{
    const struct sid *sid = relay->packet->meta.sid;
    if (relay->gateway) {
        relay->vrf = origin_return_vrf(&(struct packet_meta){0}, relay->gateway, &relay->inner.source);
        relay->site = origin_port_toward(relay->vrf, &relay->inner.source);
        relay->customer = relay->gateway;
        return relay->gateway->config->icmp_relay;
    }
    /* A SID may also be the node's address, and then stands for both. */
    if (SAME(&relay->received->destination.v6, &router->address) &&
        was_pushed_in_transit(router, end, &relay->inner)) {
        relay->vrf = relay->customer = router->vrfs;
        return true;
    }
    if (!sid)
        return false;
    route_in(relay, sid->vrf, SHARED_GET(sid->vrf->borrower));
    relay->customer = sender_of(sid, relay->site, relay->inner.source.family);
    return relay->customer;
}

static const struct ip4_addr *known_ip4(const struct router *router, const struct ip_addr *originator)
{
    const struct icmp_config *icmp = &router->config->icmp;
    const struct icmp_mapping *best = NULL;
    VECTOR_EACH(mapping, &icmp->map)
        if (prefix_contains(&mapping->core, originator) &&
            (!best || mapping->core.length > best->core.length))
            best = mapping;
    if (best)
        return &best->known_as;
    const struct domain_router *learned = domain_router_at(&router->state->domain, originator);
    return learned && learned->ip4.family ? &learned->ip4.v4 : NULL;
}

/* The draft's 3.4. An originator that has named itself needs no second object. */
static void translate_source(struct error_draft *draft, const struct router *router,
                             const struct ip_addr *originator)
{
    const struct icmp_config *icmp = &router->config->icmp;
    const struct ip4_addr *known = known_ip4(router, originator);
    const char *name =
        icmp->node_id == NODE_ID_ALWAYS ? domain_name(&router->state->domain, originator) : NULL;
    struct node_id named;
    draft->error.source = known ? ip_from4(known) : IP4_DUMMY;
    if (!known && icmp->node_id != NODE_ID_NEVER && !node_id_find(draft->error.objects, &named))
        draft->error.node_id =
            (struct bytes){draft->node_id, node_id_write(draft->node_id, &originator->v6, name)};
}

/* False if the error cannot be sent. */
static bool mask_if_needed(struct forwarder *forwarder, const struct relay *relay, struct icmp_error *error)
{
    const struct vrf *vrf = relay->customer->config->masked ? relay->customer : relay->vrf;
    if (!vrf->config->masked)
        return true;
    forwarder_count(forwarder, OUTCOME_ERROR_MASKED, 1);
    return error_mask(forwarder, error, vrf, relay->site, relay->packet);
}

static void send_inward(struct forwarder *forwarder, const struct relay *relay, struct fault fault)
{
    const struct router *router = forwarder->router;
    const struct icmp_error *received = relay->received;
    unsigned family = relay->inner.source.family;
    struct error_draft draft = {
        .error = {.source = received->source,
                  .destination = relay->inner.source,
                  .hop_limit = received->hop_limit - 1,
                  .fault = fault_in_family(fault, family),
                  .quote = bytes_from(received->quote, relay->overhead),
                  .objects = received->objects,
                  .whole_quote = error_needs_whole_quote(router, relay->vrf, &relay->inner)}};
    if (family == FAMILY_IP4)
        translate_source(&draft, router, &received->source);
    if (!mask_if_needed(forwarder, relay, &draft.error))
        return;
    struct packet *error = error_packet(forwarder, &draft.error, (struct bytes){0});
    if (!error)
        return;
    forwarder_count(forwarder, OUTCOME_ERROR_RELAYED, 1);
    counters_add(relay->customer->counters, forwarder->thread, TRAFFIC_ERRORS_RELAYED, 1);
    /* The next source inward may be one of this node's own SIDs. */
    error->meta.flags = vrf_is_default(relay->vrf) && family == FAMILY_IP6 ? FROM_CORE : 0;
    origin_send(forwarder, error, relay->vrf, NULL);
}

/* The operator's ping is to say why it lost a packet, even one that the next time is fragmented. */
static bool is_from_this_node(const struct relay *relay)
{
    const struct route *route = vrf_lookup(relay->vrf, &relay->inner.source);
    return route && route->paths[0]->target.kind == ROUTE_LOCAL;
}

/* As at the node itself, only its size is told of a frame that may have been flooded. */
static void look_through_frame(struct relay *relay, const struct ip_summary *outer, nanos now)
{
    const struct evi *evi = relay->packet->meta.sid ? relay->packet->meta.sid->evi : NULL;
    const struct ethernet *frame = (const void *)outer->payload.data;
    size_t header = evi && evi->irb && !outer->later_fragment ? frame_ip_offset(outer->payload) : 0;
    if (!header || !SAME(&frame->source, &evi->irb->mac) || vrf_is_default(evi->irb->vrf) ||
        (relay->received->fault.type != ICMP6_TOO_BIG && evi_floods_to(evi, &frame->destination, now)))
        return;
    relay->gateway = evi->irb->vrf;
    relay->overhead += header;
}

/* Finds the customer's packet in the quote. REASON_COUNT if it is there. */
static enum reason find_inner(struct forwarder *forwarder, struct relay *relay,
                              const struct ip_summary *outer)
{
    const struct fault *fault = &relay->received->fault;
    relay->overhead = outer->header_length;
    if (outer->protocol == PROTO_ETHERNET)
        look_through_frame(relay, outer, forwarder->now);
    if (fault->type == ICMP6_TOO_BIG && outer->protocol == PROTO_ETHERNET && !relay->gateway) {
        oversize_report_frame(forwarder, NULL, &outer->destination.v6, outer->length, fault->value);
        return DROP_FRAME_TOO_BIG;
    }
    if (!outer->cut && outer->protocol != PROTO_IP4 && outer->protocol != PROTO_IP6 && !relay->gateway)
        return DROP_RELAY_NOT_IP;
    if (outer->later_fragment)
        return DROP_RELAY_FORBIDDEN;
    if (!ip_summarize(bytes_from(outer->payload, relay->overhead - outer->header_length), &relay->inner))
        return DROP_RELAY_SHORT_QUOTE;
    unsigned family = outer->protocol == PROTO_IP4 ? FAMILY_IP4 : FAMILY_IP6;
    return relay->gateway || relay->inner.source.family == family ? REASON_COUNT : DROP_RELAY_NOT_IP;
}

/* REASON_COUNT if nothing stands in the way. */
static enum reason objection(struct forwarder *forwarder, struct relay *relay, const struct ip_summary *outer,
                             struct fault *fault)
{
    struct tunnel_end *end = quoted_end(forwarder->router, outer);
    bool too_big = fault->type == ICMP6_TOO_BIG;
    if (too_big)
        learn_mtu(forwarder, end, relay->received);
    enum reason missing = find_inner(forwarder, relay, outer);
    if (missing != REASON_COUNT)
        return missing;
    if (!choose_vrf(forwarder->router, relay, end))
        return DROP_RELAY_OFF;
    if (!fault_inside_tunnel(fault, relay->overhead, relay->inner.source.family))
        return DROP_RELAY_UNKNOWN_TYPE;
    if (!icmp_may_answer(&relay->inner, *fault, false) || ip_is_link_local(&relay->inner.source))
        return DROP_RELAY_FORBIDDEN;
    if (too_big && !relay->inner.dont_fragment && !is_from_this_node(relay))
        return DROP_RELAY_MAY_FRAGMENT;
    if (relay->received->hop_limit <= 1)
        return DROP_HOP_LIMIT;
    return error_is_affordable(forwarder, relay->customer, &relay->inner, *fault) ? REASON_COUNT
                                                                                  : DROP_RELAY_RATE_LIMITED;
}

void relay_error(struct forwarder *forwarder, struct packet *packet, const struct icmp_error *received,
                 const struct ip_summary *outer)
{
    struct relay relay = {.packet = packet, .received = received};
    struct fault fault = received->fault;
    enum reason refusal = DROP_RELAY_NOT_FROM_CORE;
    if (packet->meta.flags & FROM_CORE)
        refusal = SAME(&outer->source, &received->destination) ? objection(forwarder, &relay, outer, &fault)
                                                               : DROP_RELAY_WRONG_SOURCE;
    if (refusal == REASON_COUNT)
        send_inward(forwarder, &relay, fault);
    else
        forwarder_drop(forwarder, packet, refusal);
}
