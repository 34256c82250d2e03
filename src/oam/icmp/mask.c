/* Hides the core in the tunneled errors that reach a masked VRF's customer. */
#include "srv6d/oam/icmp/mask.h"

#include "error_draft.h"

static bool belongs_to_core(const struct router *router, const struct ip_addr *addr)
{
    const struct config *config = router->config;
    VECTOR_EACH(mapping, &config->icmp.map)
        if ((addr->family == FAMILY_IP4 && SAME(&mapping->known_as, &addr->v4)) ||
            prefix_contains(&mapping->core, addr))
            return true;
    VECTOR_EACH(own, &config->node.addresses)
        if (SAME(own, addr))
            return true;
    return SAME(addr, &IP4_DUMMY) || prefix_list_contains(&config->node.locator_blocks, addr) ||
           prefix_list_contains(&config->node.core_prefixes, addr) ||
           domain_has_core_address(&router->state->domain, addr);
}

static bool shows_core(const struct router *router, const struct icmp_error *error)
{
    struct node_id node;
    return belongs_to_core(router, &error->source) ||
           (node_id_find(error->objects, &node) && belongs_to_core(router, &node.address));
}

static void replace(struct forwarder *forwarder, struct packet *packet, struct icmp_error *error)
{
    const struct port *port = packet->meta.out_port;
    if (!error_mask(forwarder, error, port->vrf->config->masked ? port->vrf : packet->meta.home_vrf, port,
                    packet))
        return;
    struct packet *masked = error_packet(forwarder, error, (struct bytes){0});
    if (!masked)
        return;
    masked->meta = packet->meta;
    forwarder_count(forwarder, OUTCOME_ERROR_MASKED, 1);
    forward_packet(forwarder, masked, STEP_TRANSMIT);
}

void mask_handle(struct forwarder *forwarder, struct packet *packet)
{
    struct ip_summary summary;
    const struct icmp *icmp = ip_summarize(packet_bytes(packet), &summary) ? icmp_of(&summary) : NULL;
    struct icmp_error error = {0};
    packet->meta.flags |= MASK_CHECKED;
    if (icmp && icmp_is_error(summary.source.family, icmp->type))
        error = icmp_error_read(&summary);
    if (!error.source.family || !shows_core(forwarder->router, &error))
        forward_packet(forwarder, packet, STEP_TRANSMIT);
    else if (summary.fragment || !icmp_packet_checksum_is_good(packet, &summary))
        forwarder_drop(forwarder, packet, DROP_BAD_CHECKSUM); /* a new checksum would vouch for it */
    else
        replace(forwarder, packet, &error);
}
