/* Composing an ICMP error and paying for it: what plain errors, relay, tunneling and masking share. */
#include "error_draft.h"

bool error_needs_whole_quote(const struct router *router, const struct vrf *vrf,
                             const struct ip_summary *about)
{
    return vrf_is_default(vrf) && about->source.family == FAMILY_IP6 &&
           (about->srh || ip_is_tunnel(about) || router_in_block(router, &about->destination.v6));
}

static uint64_t tunnel_hash(const struct router *router, const struct ip_summary *outer)
{
    return ip6_hash(ip6_hash(router->flow_seed, &outer->source.v6),
                    outer->srh ? &outer->srh->segments[0] : &outer->destination.v6);
}

/* In the core a VPN is known by its two SIDs, so that one customer's flood spends only its own budget. */
static struct error_budget *budget_for(const struct router *router, struct vrf *vrf,
                                       const struct ip_summary *about)
{
    enum {
        BUDGETS_PER_REPAIR_PATH = 64
    };
    struct ip_summary inner;
    if (!error_needs_whole_quote(router, vrf, about))
        return &vrf->budget;
    uint64_t hash = tunnel_hash(router, about);
    /* A repair path carries many VPNs. The next header may be a customer's forgery, so it gets little say. */
    if (about->protocol == PROTO_IP6 && ip_summarize(about->payload, &inner) &&
        inner.source.family == FAMILY_IP6 && router_in_block(router, &inner.destination.v6) &&
        !router_in_block(router, &about->source.v6))
        hash += tunnel_hash(router, &inner) % BUDGETS_PER_REPAIR_PATH;
    return &router->state->core_budgets[hash % CORE_BUDGETS];
}

bool error_is_affordable(struct forwarder *forwarder, struct vrf *vrf, const struct ip_summary *about,
                         struct fault fault)
{
    const struct icmp_config *icmp = &forwarder->router->config->icmp;
    struct error_budget *budget = budget_for(forwarder->router, vrf, about);
    struct rate *bucket = fault.type == ICMP6_TOO_BIG ? &budget->too_big : &budget->other;
    if (forwarder_is_dry_run(forwarder) ? icmp->rate > 0
                                        : rate_allows(bucket, forwarder->now, icmp->rate, icmp->burst))
        return true;
    counters_add(vrf->counters, forwarder->thread, TRAFFIC_ERRORS_LIMITED, 1);
    return false;
}

void error_from_here(struct error_draft *draft, const struct router *router, const struct ip_addr *source)
{
    enum node_id_policy policy = router->config->icmp.node_id;
    draft->error.source = source ? *source : IP4_DUMMY;
    draft->error.hop_limit = DEFAULT_HOP_LIMIT;
    if (policy == NODE_ID_ALWAYS || (policy == NODE_ID_AUTO && !source)) {
        const char *name = policy == NODE_ID_ALWAYS ? router->config->node.name : NULL;
        draft->error.node_id =
            (struct bytes){draft->node_id, node_id_write(draft->node_id, &router->address, name)};
    }
}

bool error_mask(struct forwarder *forwarder, struct icmp_error *error, const struct vrf *vrf,
                const struct port *port, const struct packet *cause)
{
    unsigned family = error->destination.family;
    const struct ip_addr *own = vrf_own_address(vrf, port ? port->config : NULL, family);
    if (!own && family == FAMILY_IP6) {
        forwarder_drop(forwarder, cause, DROP_MASK_NO_ADDRESS);
        return false;
    }
    error->source = own ? *own : IP4_DUMMY;
    error->node_id.length = error->objects.length = 0;
    return true;
}

struct packet *error_packet(struct forwarder *forwarder, const struct icmp_error *error,
                            struct bytes transport)
{
    struct packet *packet = forwarder_packet(forwarder, transport.length + ICMP6_ERROR_MAX);
    size_t length = packet ? icmp_error_write(packet->data + transport.length, error) : 0;
    if (!length)
        return NULL;
    if (transport.length)
        memcpy(packet->data, transport.data, transport.length);
    packet->length = (uint32_t)(transport.length + length);
    EXPLAIN(forwarder, "error", "%s from %s to %s%s",
            icmp_fault_text(error->fault, error->source.family).text, ip_text(&error->source).text,
            ip_text(&error->destination).text, transport.length ? ", onward in the tunnel" : "");
    return packet;
}
