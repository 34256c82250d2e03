/* ARP and neighbor discovery inside an EVI: bindings, suppression (RFC 7432 10) and the IRB gateway. */
#include "srv6d/dataplane/host/snoop.h"

#include "srv6d/dataplane/forward/bridge.h"
#include "srv6d/dataplane/forward/flood.h"
#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/packet/frame.h"

static bool read_message(const struct packet *frame, struct discovery *message)
{
    struct bytes payload = bytes_from(packet_bytes(frame), sizeof(struct ethernet));
    struct ip_summary summary;
    if (frame_type(frame) == ETHER_ARP)
        return discovery_read_arp(payload, message);
    if (!ip_summarize(payload, &summary) || summary.source.family != FAMILY_IP6 ||
        summary.length > payload.length)
        return false;
    summary.payload.length = summary.length - summary.header_length; /* without the frame's padding */
    return discovery_read_ip6(&summary, message) && icmp_checksum_is_good(payload.data, &summary);
}

/*
 * Only a host that speaks for its own MAC is believed, and only while that MAC is known, and not by BGP. An
 * advertisement without Override may be for an anycast address or by a proxy, and binds nothing (RFC
 * 9161 3.2).
 */
static void bind_address(struct forwarder *forwarder, const struct packet *frame,
                         const struct discovery *message)
{
    struct evi *evi = frame->meta.evi;
    struct binding binding = {.address = message->claimed,
                              .key = {((const struct ethernet *)frame->data)->source, frame->meta.tag}};
    const struct mac_entry *host = mac_find(evi->table, binding.key);
    if (!ip_is_unicast(&binding.address) || !message->overrides ||
        !(IS_ZERO(&message->mac) || SAME(&message->mac, &binding.key.mac)) || !host || host->is_signalled ||
        forwarder_is_dry_run(forwarder))
        return;
    const struct binding *known = binding_find(evi->table, binding.key.tag, &binding.address);
    bool same_host = known && SAME(&known->key, &binding.key);
    /* A solicitation does not say whether its sender is a router, and an answer for it would have to. */
    binding.is_described = message->is_answer || message->claimed.family == FAMILY_IP4;
    binding.is_router = message->from_router;
    if (same_host && !binding.is_described) {
        binding.is_described = known->is_described;
        binding.is_router = known->is_router;
    }
    if (known && known->is_pinned)
        return;
    if (same_host && !known->is_signalled && known->is_described == binding.is_described &&
        known->is_router == binding.is_router)
        return;
    binding_put(evi->table, &binding, evi->config->mac_limit);
    forwarder->needs_aging |= known || SHARED_GET(evi->table->keeps_news);
}

/* A duplicate check or an announcement must reach every host, and a host on the asker's own link hears it
 * there. */
static const struct binding *binding_to_answer_with(const struct forwarder *forwarder,
                                                    const struct packet *frame,
                                                    const struct discovery *question)
{
    const struct packet_meta *meta = &frame->meta;
    const struct evi *evi = meta->evi;
    if (!evi->config->arp_suppression || !meta->bridge_port || question->is_answer ||
        IS_ZERO(&question->mac) || !mac_is_group(&((const struct ethernet *)frame->data)->destination) ||
        !ip_is_unicast(&question->claimed) || SAME(&question->claimed, &question->other))
        return NULL;
    const struct binding *binding = binding_find(evi->table, meta->tag, &question->other);
    const struct mac_entry *host = evi_host(evi, meta->tag, &question->other, forwarder->now);
    if (!binding || !host || !(binding->is_described || binding->is_static))
        return NULL;
    const struct port *port = evi_local_port(evi, &host->location, meta->tag);
    return port && flood_came_from(frame, port) ? NULL : binding;
}

static void answer_for(struct forwarder *forwarder, const struct packet *frame,
                       const struct discovery *question, const struct binding *binding)
{
    struct discovery reply = {.is_answer = true,
                              .claimed = binding->address,
                              .mac = binding->key.mac,
                              .other = question->claimed,
                              .other_mac = question->mac,
                              .solicited = true,
                              .overrides = true,
                              .from_router = binding->is_router};
    struct packet *answer = resolution_frame(forwarder, &reply);
    forwarder_count(forwarder, OUTCOME_DISCOVERY_SUPPRESSED, 1);
    if (answer)
        forward_packet(forwarder, answer, bridge_to_port(forwarder, answer, frame->meta.bridge_port));
}

/* True if the gateway has consumed the frame. */
static bool show_to_gateway(struct forwarder *forwarder, struct packet *frame,
                            const struct discovery *message)
{
    const struct packet_meta *meta = &frame->meta;
    const struct mac_addr *destination = &((const struct ethernet *)frame->data)->destination;
    struct port *gateway = meta->evi->irb;
    if (!gateway || meta->bridge_port == gateway || !port_is_up(gateway))
        return false;
    bool for_gateway = SAME(destination, &gateway->mac);
    if (!for_gateway && !mac_is_group(destination))
        return false;
    resolution_receive(forwarder, gateway, message);
    /* All PEs have the gateway's MAC, so this answer may be to another PE's question. */
    if (for_gateway && message->is_answer)
        forward_packet(forwarder, frame, flood_to_core(forwarder, frame) ? STEP_SPLIT : STEP_DONE);
    return for_gateway || (!message->is_answer && membership_has_address(gateway, &message->other));
}

void snoop_handle(struct forwarder *forwarder, struct packet *frame)
{
    struct discovery message;
    const struct binding *binding = NULL;
    if (read_message(frame, &message)) {
        bind_address(forwarder, frame, &message);
        if (show_to_gateway(forwarder, frame, &message))
            return;
        binding = binding_to_answer_with(forwarder, frame, &message);
    }
    if (binding)
        answer_for(forwarder, frame, &message, binding);
    else
        forward_packet(forwarder, frame, STEP_BRIDGE);
}
