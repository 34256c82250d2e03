/* Point-to-point Ethernet (RFC 8214). */
#include "vpws.h"

#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/dataplane/forward/bridge.h"
#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/frame.h"

/* A VPWS learns nothing, but `why` needs a host at each end to try it with. */
static RARE void sample_host(struct forwarder *forwarder, const struct packet *frame, const struct port *port,
                             bool is_far, size_t header, bool is_discovery)
{
    struct bytes payload = bytes_from(packet_bytes(frame), header);
    bool is_arp = get16(payload.data - sizeof(be16)) == ETHER_ARP;
    nanos *next = &port->vpws->next_samples[is_far][is_discovery ? !is_arp : 2];
    struct report report = {REPORT_WIRE_HOST, .port_id = port->id,
                            .wire_host = {.mac = ((const struct ethernet *)frame->data)->source,
                                          .is_far = is_far,
                                          .is_on_link = is_discovery}};
    struct ip_summary ip;
    struct discovery message;
    if (forwarder->now < SHARED_GET(*next) || frame->meta.flags & (ORIGINATED | PROBE) ||
        forwarder_is_dry_run(forwarder))
        return;
    SHARED_SET(*next, forwarder->now + (is_discovery ? 100 * MILLISECOND : 10 * SECOND));
    bool is_ip = frame_ip_offset(packet_bytes(frame)) == header && ip_summarize(payload, &ip);
    if (is_arp ? discovery_read_arp(payload, &message)
               : is_ip && is_discovery && discovery_read_ip6(&ip, &message))
        report.wire_host.address = message.claimed;
    else if (is_ip)
        report.wire_host.address = ip.source;
    if (report.wire_host.address.family)
        forwarder_report(forwarder, &report);
}

static inline void watch_hosts(struct forwarder *forwarder, const struct packet *frame,
                               const struct port *port, bool is_far)
{
    size_t header = sizeof(struct ethernet);
    if (UNLIKELY(port->config->carried)) { /* probes go on its lowest VLAN, so only a host there will do */
        if (!port_carries(port->config, frame) ||
            (get16(frame->data + header) & VLAN_ID_MASK) != port_first_vlan(port->config))
            return;
        header += sizeof(struct vlan_tag);
    }
    bool is_discovery =
        discovery_is(get16(frame->data + header - sizeof(be16)), bytes_from(packet_bytes(frame), header));
    if (UNLIKELY(is_discovery || forwarder->now >= SHARED_GET(port->vpws->next_samples[is_far][2])))
        sample_host(forwarder, frame, port, is_far, header, is_discovery);
}

/* RFC 8214 3.1. The highest hash wins, so that losing a PE moves only the flows that it had. */
static const struct tunnel *choose_far_end(const struct forwarder *forwarder, const struct vpws *vpws,
                                           const struct packet *frame)
{
    const struct vpws_remotes *remotes = SHARED_GET(vpws->remotes);
    const struct tunnel *written = SHARED_GET(vpws->tunnel);
    if (written || !remotes)
        return written;
    size_t chosen = forwarder_choice(forwarder, remotes->count);
    if (chosen < remotes->count)
        return SHARED_GET(remotes->tunnels[chosen]);
    const struct tunnel *best = SHARED_GET(remotes->tunnels[0]);
    uint64_t flow = remotes->count > 1 ? frame_flow(frame) : 0;
    for (size_t i = 1; i < remotes->count; i++) {
        const struct tunnel *other = SHARED_GET(remotes->tunnels[i]);
        if (ip6_hash(flow, tunnel_end_sid(other->end)) > ip6_hash(flow, tunnel_end_sid(best->end)))
            best = other;
    }
    return best;
}

enum step vpws_from_port(struct forwarder *forwarder, struct packet *frame, const struct port *port)
{
    const struct vpws *vpws = port->vpws;
    const struct sid *source = SHARED_GET(vpws->source);
    EXPLAIN(forwarder, "vpws", "belongs to VPWS %s", vpws->config->name);
    watch_hosts(forwarder, frame, port, false);
    const struct tunnel *tunnel = choose_far_end(forwarder, vpws, frame);
    if (!tunnel)
        return step_drop(forwarder, frame, DROP_NO_RECEIVER);
    if (ethernet_segment_blocks(forwarder->router, port))
        return step_drop(forwarder, frame, DROP_NOT_FORWARDER);
    /* RFC 8214 2.1: the tag crosses the core, where End.DX2V needs it, and the far end translates it. */
    if (port->config->vlan && !frame_push_tag(frame, port->config->vlan))
        return step_drop(forwarder, frame, DROP_NO_BUFFER);
    return encap_frame(forwarder, frame, tunnel,
                       source ? SHARED_GET(source->routable) : &forwarder->router->address);
}

/* RFC 8986 4.9 and 4.10. Under End.DX2V a port without a VLAN takes what no other does. */
static struct port *port_for(const struct router *router, const struct sid *sid, const struct packet *frame)
{
    uint16_t vlan = frame_vlan(frame);
    struct port *untagged = NULL;
    VECTOR_EACH(service, &sid->config->vpws) {
        struct port *port = router->vpws[(*service)->index].port;
        if (!port)
            continue;
        if (sid->behavior == BEHAVIOR_END_DX2 || (vlan && port->config->vlan == vlan) ||
            (port->config->carried && port_carries(port->config, frame)))
            return port;
        if (!port_has_tags(port->config))
            untagged = port;
    }
    return untagged;
}

enum step vpws_from_core(struct forwarder *forwarder, struct packet *frame)
{
    struct port *port = port_for(forwarder->router, frame->meta.sid, frame);
    if (!port)
        return step_drop(forwarder, frame, DROP_UNKNOWN_VLAN);
    EXPLAIN(forwarder, "vpws", "belongs to VPWS %s", port->vpws->config->name);
    if (port->config->vlan && frame_tag(frame))
        frame_pop_tag(frame);
    watch_hosts(forwarder, frame, port, true);
    return bridge_to_port(forwarder, frame, port);
}
