/* Bridging in an EVI (RFC 7432). */
#include "srv6d/dataplane/forward/bridge.h"

#include "filter.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/dataplane/forward/flood.h"
#include "srv6d/dataplane/forward/intercept.h"
#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/frame.h"

/* Writing `seen` for every frame would bounce its cache line between workers. */
#define SEEN_RESOLUTION (100 * MILLISECOND)

/* Another PE of the same segment may have announced it. */
static bool is_elsewhere(const struct mac_entry *entry, const struct mac_location *location)
{
    return location->place != MAC_AT_ESI || !SAME(&entry->location.esi, &location->esi);
}

static RARE void refuse_move(struct forwarder *forwarder, const struct packet *frame, struct mac_entry *entry)
{
    const struct port *port = frame->meta.bridge_port;
    forwarder_count(forwarder, OUTCOME_MAC_PINNED, 1);
    forwarder->needs_aging |= port && mac_contest(frame->meta.evi->table, entry, port->id);
}

static void learn(struct forwarder *forwarder, const struct packet *frame,
                  const struct mac_location *location)
{
    struct evi *evi = frame->meta.evi;
    struct mac_key key = {((const struct ethernet *)frame->data)->source, frame->meta.tag};
    if (forwarder_is_dry_run(forwarder) || (evi->irb && SAME(&key.mac, &evi->irb->mac)))
        return;
    struct mac_entry *entry = mac_find(evi->table, key);
    if (entry && (entry->is_static || SAME(&entry->location, location))) {
        if (!entry->is_static && SHARED_GET(entry->seen) + SEEN_RESOLUTION < forwarder->now)
            SHARED_SET(entry->seen, forwarder->now);
        return;
    }
    bool moves = entry && is_elsewhere(entry, location);
    if (entry && entry->is_pinned) {
        if (moves)
            refuse_move(forwarder, frame, entry);
        return;
    }
    struct mac_entry learned = {.key = key, .location = *location, .seen = forwarder->now};
    size_t limit = evi->config->mac_limit;
    if ((!entry && SHARED_GET(evi->table->macs.count) >= limit) || !mac_put(evi->table, &learned, limit)) {
        forwarder_count(forwarder, OUTCOME_MAC_LIMIT, 1);
        return;
    }
    forwarder_count(forwarder, moves ? OUTCOME_MAC_MOVED : OUTCOME_MAC_LEARNED, 1);
    /* An EVI with nothing learned is not swept, and a move has retired the old entry. */
    nanos idle = NEVER;
    if (__atomic_compare_exchange_n(&evi->table->next_sweep, &idle, forwarder->now + SECOND, false,
                                    __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE) ||
        entry || SHARED_GET(evi->table->keeps_news))
        forwarder->needs_aging = true;
}

static bool has_good_source(const struct packet *frame)
{
    const struct mac_addr *source = &((const struct ethernet *)frame->data)->source;
    return !mac_is_group(source) && !IS_ZERO(source);
}

static enum step snoop_or_forward(const struct packet *frame)
{
    return discovery_is(frame_type(frame), bytes_from(packet_bytes(frame), sizeof(struct ethernet)))
               ? STEP_SNOOP
               : STEP_BRIDGE;
}

enum step bridge_from_port(struct forwarder *forwarder, struct packet *frame, struct port *port)
{
    struct packet_meta *meta = &frame->meta;
    meta->evi = port->evi;
    meta->bridge_port = port;
    meta->tag = evi_port_tag(port->evi, port);
    meta->argument = meta->mark = 0;
    EXPLAIN(forwarder, "bridge", "enters EVI %u by port %s", port->evi->config->number, port->config->name);
    if (port == port->evi->irb)
        return snoop_or_forward(frame);
    if (UNLIKELY(frame_type(frame) == ETHER_SLOW_PROTOCOL))
        return step_drop(forwarder, frame, DROP_SLOW_PROTOCOL);
    if (!has_good_source(frame))
        return step_drop(forwarder, frame, DROP_BAD_SOURCE);
    if (ethernet_segment_blocks(forwarder->router, port))
        return step_drop(forwarder, frame, DROP_NOT_FORWARDER);
    struct mac_location location = evi_location_of(port);
    learn(forwarder, frame, &location);
    return snoop_or_forward(frame);
}

enum step bridge_from_core(struct forwarder *forwarder, struct packet *frame,
                           const struct ip6_addr *outer_source)
{
    struct packet_meta *meta = &frame->meta;
    struct evi *evi = meta->evi = meta->sid->evi;
    meta->bridge_port = NULL;
    meta->tag = 0;
    meta->mark = source_mark(outer_source);
    /* RFC 7432 6.3: in VLAN-aware service the frame's tag crosses the core, and names its bridge table. */
    if (evi->config->vlan_aware) {
        meta->tag = frame_vlan(frame);
        if (!evi_has_vlan(evi, meta->tag))
            return step_drop(forwarder, frame, DROP_UNKNOWN_VLAN);
        frame_pop_tag(frame);
    } else if (evi->config->keep_tag && frame_tag(frame)) { /* RFC 7432 6.1: the port puts its own on */
        frame_pop_tag(frame);
    }
    EXPLAIN(forwarder, "bridge", "enters EVI %u from the core", evi->config->number);
    if (UNLIKELY(frame_type(frame) == ETHER_SLOW_PROTOCOL))
        return step_drop(forwarder, frame, DROP_SLOW_PROTOCOL);
    if (!has_good_source(frame))
        return step_drop(forwarder, frame, DROP_BAD_SOURCE);
    if (meta->mark && evi->learns_remote) {
        struct mac_location location = evi_location_behind(evi, outer_source);
        learn(forwarder, frame, &location);
    }
    return snoop_or_forward(frame);
}

enum step bridge_to_port(struct forwarder *forwarder, struct packet *frame, struct port *port)
{
    struct packet_meta *meta = &frame->meta;
    if (port->vrf) {
        count_traffic(forwarder, port->counters, TRAFFIC_IN_PACKETS, frame);
        if (UNLIKELY(SHARED_GET(port->watchers)))
            forwarder_capture(forwarder, REPORT_PACKET_IN, port, frame);
        EXPLAIN(forwarder, "bridge", "is for the gateway, and enters VRF %s", port->vrf->config->name);
        meta->flags &= ~(DECAPSULATED | HOP_COUNTED | DECREMENTED | ORIGINATED);
        meta->flow = meta->flags & FLOW_GIVEN ? meta->flow : 0;
        return link_accept(forwarder, frame, port);
    }
    if (!port_is_up(port))
        return step_drop(forwarder, frame, DROP_PORT_DOWN);
    if (ethernet_segment_blocks(forwarder->router, port))
        return step_drop(forwarder, frame, DROP_NOT_FORWARDER);
    if (port->config->carried && !port_carries(port->config, frame))
        return step_drop(forwarder, frame, DROP_UNKNOWN_VLAN);
    if (UNLIKELY(port->acl_out) && !filter_bridged_output(forwarder, frame, port))
        return STEP_DONE;
    if (UNLIKELY(SHARED_GET(port->intercepts)) && intercept_leaving(forwarder, frame, port))
        return STEP_DONE;
    /* As on any Ethernet, one tag may come on top of the MTU. */
    bool has_tag = port->config->carried || (frame_tag(frame) && !port->config->vlan);
    size_t header = sizeof(struct ethernet) + (has_tag ? sizeof(struct vlan_tag) : 0);
    size_t mtu = SHARED_GET(port->mtu), length = gso_wire_length(frame);
    if (length > header + mtu) {
        oversize_report_frame(forwarder, port, NULL, length - header, mtu);
        return step_drop(forwarder, frame, DROP_FRAME_TOO_BIG);
    }
    return link_send(forwarder, frame, port);
}

/*
 * RFC 7432 6.1. The gateway has no tag of its own, and takes the first port's. A customer's tag from a port
 * without a VLAN is payload, so VLAN 0 goes before it for the far PE to take off.
 */
static APART bool restore_tag(struct packet *frame)
{
    const struct packet_meta *meta = &frame->meta;
    const struct evi *evi = meta->evi;
    uint16_t vlan = meta->bridge_port->config->vlan;
    for (size_t i = 0; meta->bridge_port == evi->irb && !vlan && i < evi->ports.count; i++)
        vlan = evi->ports.items[i]->config->vlan;
    return (!vlan && !frame_tag(frame)) || frame_push_tag(frame, vlan);
}

enum step bridge_to_core(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid)
{
    const struct packet_meta *meta = &frame->meta;
    if (!meta->bridge_port)
        return step_drop(forwarder, frame, DROP_SPLIT_HORIZON);
    if (meta->tag ? !frame_push_tag(frame, meta->tag) : meta->evi->config->keep_tag && !restore_tag(frame))
        return step_drop(forwarder, frame, DROP_NO_BUFFER);
    struct ip6_addr source = evi_outer_source(forwarder->router, meta->evi, meta->bridge_port);
    return encap_frame_to(forwarder, frame, sid, &source);
}

static bool alias_leads_to(const struct packet *frame, size_t index, const struct esi *esi)
{
    const struct evi *evi = frame->meta.evi;
    const struct alias_config *alias = &evi->config->aliases.items[index];
    return SAME(&alias->esi, esi) && evi_route_has_tag(evi, &alias->route, frame->meta.tag) &&
           SHARED_GET(evi->aliases[index].up);
}

/* The observer's pick among the PEs that some flow could go to. NULL where the flow is to decide. */
static RARE const struct ip6_addr *pick_alias(const struct forwarder *forwarder, const struct packet *frame,
                                              const struct esi *esi)
{
    enum {
        CHOICES_MAX = 64
    };
    const struct evi *evi = frame->meta.evi;
    const struct ip6_addr *choices[CHOICES_MAX];
    size_t count = 0;
    for (size_t i = 0; i < evi->config->aliases.count && count < CHOICES_MAX; i++)
        if (alias_leads_to(frame, i, esi))
            choices[count++] = &evi->config->aliases.items[i].sid;
    const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
    if (!count && remotes) {
        REMOTES_EACH(attachment, remotes, esi)
        {
            if (attachment->single_active)
                return NULL;
            if (remotes_serves(attachment, frame->meta.tag) && count < CHOICES_MAX)
                choices[count++] = &attachment->sid;
        }
    }
    size_t chosen = forwarder_choice(forwarder, count);
    return chosen < count ? choices[chosen] : NULL;
}

/* RFC 7432 8.4. The highest hash wins, so that losing a PE moves only the flows that it had. */
static const struct ip6_addr *choose_alias(const struct packet *frame, const struct esi *esi,
                                           const struct mac_entry *entry)
{
    const struct evi *evi = frame->meta.evi;
    const struct ip6_addr *best = NULL;
    uint64_t flow = frame_flow(frame), best_score = 0;
    for (size_t i = 0; i < evi->config->aliases.count; i++) {
        const struct alias_config *alias = &evi->config->aliases.items[i];
        uint64_t score = ip6_hash(flow, &alias->sid);
        if (alias_leads_to(frame, i, esi) && score >= best_score) {
            best = &alias->sid;
            best_score = score;
        }
    }
    return best ? best : remotes_choose(SHARED_GET(evi->remotes), esi, frame->meta.tag, entry, flow);
}

static enum step flood(struct forwarder *forwarder, struct packet *frame)
{
    EXPLAIN(forwarder, "bridge", "%s is a group or is not known: flooding",
            mac_text(&((const struct ethernet *)frame->data)->destination).text);
    if (flood_to_ports(forwarder, frame) + flood_to_core(forwarder, frame) == 0)
        return step_drop(forwarder, frame,
                         mac_is_group(&((const struct ethernet *)frame->data)->destination)
                             ? IGNORED_NOT_FOR_US
                             : DROP_NO_RECEIVER);
    forwarder_count(forwarder, OUTCOME_FLOODED, 1);
    return STEP_SPLIT;
}

static enum step to_location(struct forwarder *forwarder, struct packet *frame,
                             const struct mac_location *location, const struct mac_entry *entry)
{
    const struct packet_meta *meta = &frame->meta;
    if (location->place == MAC_AT_SID) {
        EXPLAIN(forwarder, "bridge", "the destination is behind %s", ip6_text(&location->sid).text);
        return bridge_to_core(forwarder, frame, &location->sid);
    }
    struct port *port = evi_local_port(meta->evi, location, meta->tag);
    if (port && flood_came_from(frame, port))
        return step_drop(forwarder, frame, DROP_SAME_PORT);
    /* What comes from the core has no other way from here, so a port that is leaving still takes that. */
    if (port && (location->place == MAC_AT_PORT ||
                 (port_is_up(port) && !(SHARED_GET(port->is_leaving) && meta->bridge_port) &&
                  !ethernet_segment_blocks(forwarder->router, port)))) {
        EXPLAIN(forwarder, "bridge", "the destination is on port %s", port->config->name);
        /* Every PE of the segment got a flooded frame, and only one of them may deliver it. */
        if (!meta->bridge_port && meta->sid->behavior == BEHAVIOR_END_DT2M && port->segment &&
            designated_forwarder(forwarder->router, port))
            return step_drop(forwarder, frame, DROP_NOT_FORWARDER);
        return bridge_to_port(forwarder, frame, port);
    }
    if (port && SHARED_GET(port->is_leaving))
        EXPLAIN(forwarder, "bridge", "port %s is not used, because this PE is drained", port->config->name);
    const struct ip6_addr *alias =
        UNLIKELY(forwarder->observer.choose) ? pick_alias(forwarder, frame, &location->esi) : NULL;
    alias = alias ? alias : choose_alias(frame, &location->esi, entry);
    if (!alias)
        return flood(forwarder, frame);
    EXPLAIN(forwarder, "bridge", "the destination is on segment %s", esi_text(&location->esi).text);
    return bridge_to_core(forwarder, frame, alias);
}

/* RFC 7432 10.1. ARP and neighbor discovery go on to the other gateway, whose question they may answer. */
static APART enum step to_other_gateway(struct forwarder *forwarder, struct packet *frame,
                                        const struct mac_entry *entry)
{
    const struct evi *evi = frame->meta.evi;
    const struct port *from = frame->meta.bridge_port;
    bool is_ip = frame_type(frame) == ETHER_IP4 || frame_type(frame) == ETHER_IP6;
    if (!evi->irb || !evi_routes_for(evi, entry) || !from || from == evi->irb || !is_ip ||
        snoop_or_forward(frame) == STEP_SNOOP)
        return to_location(forwarder, frame, &entry->location, entry);
    EXPLAIN(forwarder, "bridge", "%s is another PE's gateway, for which this one routes",
            mac_text(&entry->key.mac).text);
    ((struct ethernet *)frame->data)->destination = evi->irb->mac;
    return bridge_to_port(forwarder, frame, evi->irb);
}

enum step bridge_forward(struct forwarder *forwarder, struct packet *frame)
{
    const struct packet_meta *meta = &frame->meta;
    const struct evi *evi = meta->evi;
    struct mac_key key = {((const struct ethernet *)frame->data)->destination, meta->tag};
    if (mac_is_group(&key.mac))
        return flood(forwarder, frame);
    bool is_routed = evi->irb && meta->bridge_port == evi->irb;
    if (evi->irb && SAME(&key.mac, &evi->irb->mac))
        return is_routed ? step_drop(forwarder, frame, DROP_SAME_PORT)
                         : bridge_to_port(forwarder, frame, evi->irb);
    /* RFC 9136 4.3: with an ESI as its overlay index, a route goes to that segment. */
    if (is_routed && meta->path && meta->path->port == evi->irb && !IS_ZERO(&meta->path->details->esi))
        return to_location(forwarder, frame,
                           &(struct mac_location){.place = MAC_AT_ESI, .esi = meta->path->details->esi},
                           NULL);
    const struct mac_entry *entry = mac_find(evi->table, key);
    if (!entry || !evi_mac_is_live(evi, entry, forwarder->now))
        return flood(forwarder, frame);
    if (UNLIKELY(entry->is_gateway))
        return to_other_gateway(forwarder, frame, entry);
    return to_location(forwarder, frame, &entry->location, entry);
}
