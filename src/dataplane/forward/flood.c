/* Broadcast, unknown unicast and multicast, by ingress replication (RFC 7432 8.3, 8.5, 11, 12). */
#include "srv6d/dataplane/forward/flood.h"

#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/signalled.h"

bool flood_came_from(const struct packet *frame, const struct port *port)
{
    const struct packet_meta *meta = &frame->meta;
    if (meta->bridge_port)
        return port == meta->bridge_port || (port->segment && port->segment == meta->bridge_port->segment);
    if (!port->segment)
        return false;
    const struct ethernet_segment_config *segment = port->segment->config;
    if (meta->argument)
        return meta->argument == (segment->signalled ? segment->announced_argument : segment->argument);
    return meta->mark == esi_mark(&segment->esi);
}

static bool floods_to(const struct router *router, const struct packet *frame, const struct port *port)
{
    const struct packet_meta *meta = &frame->meta;
    if (!port_is_up(port) || evi_port_tag(meta->evi, port) != meta->tag || flood_came_from(frame, port))
        return false;
    if (port->config->carried && !port_carries(port->config, frame))
        return false;
    if (!port->segment)
        return true;
    /* What came to the unicast SID came to this PE alone, so it need not be the segment's forwarder. */
    bool sole_receiver = !meta->bridge_port && meta->sid->behavior == BEHAVIOR_END_DT2U;
    return (sole_receiver && !port->segment->config->single_active) || !designated_forwarder(router, port);
}

size_t flood_to_ports(struct forwarder *forwarder, const struct packet *frame)
{
    size_t copies = 0;
    VECTOR_EACH(port, &frame->meta.evi->ports) {
        struct packet *copy =
            floods_to(forwarder->router, frame, *port) ? forwarder_clone(forwarder, frame) : NULL;
        if (copy) {
            copy->meta.out_port = *port;
            step_queue_copy(forwarder, copy, STEP_TO_PORT);
            copies++;
        }
    }
    return copies;
}

/* RFC 9252 6.3: a PE on the frame's own segment gets its Arg.FE2 for that segment in the SID. */
static struct ip6_addr sid_with_argument(const struct flood_config *flood,
                                         const struct ethernet_segment *segment, const struct evi *evi)
{
    unsigned shift = flood->length && flood->length < 112 ? 112U - flood->length : 0;
    if (!segment)
        return flood->sid;
    const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
    ip6_bits argument = 0;
    REMOTES_EACH(attachment, remotes, &segment->config->esi)
    if (attachment->pe == pe_id_of(&flood->peer) && attachment->argument_length == 16)
        argument = get16(attachment->argument.bytes);
    VECTOR_EACH(peer, &segment->config->peers)
        if (SAME(&peer->address, &flood->peer) && peer->argument)
            argument = peer->argument;
    return ip6_from_bits(ip6_to_bits(&flood->sid) | argument << shift);
}

/* The number of copies made. */
static size_t copy_to(struct forwarder *forwarder, const struct packet *frame, struct ip6_addr sid)
{
    struct packet *copy = forwarder_clone(forwarder, frame);
    if (!copy)
        return 0;
    copy->meta.next_hop.v6 = sid;
    step_queue_copy(forwarder, copy, STEP_TO_CORE);
    return 1;
}

size_t flood_to_core(struct forwarder *forwarder, const struct packet *frame)
{
    const struct packet_meta *meta = &frame->meta;
    size_t copies = 0;
    if (!meta->bridge_port)
        return 0;
    const struct ethernet_segment *segment = meta->bridge_port->segment;
    VECTOR_EACH(flood, &meta->evi->config->floods)
        if (evi_route_has_tag(meta->evi, &flood->route, meta->tag))
            copies += copy_to(forwarder, frame, sid_with_argument(flood, segment, meta->evi));
    const struct evi_remotes *remotes = SHARED_GET(meta->evi->remotes);
    if (!remotes || (segment && SHARED_GET(segment->is_muted)))
        return copies;
    struct ip6_addr sid;
    VECTOR_EACH(flood, &remotes->floods)
        if (flood->tag == meta->tag &&
            remotes_flood_sid(remotes, flood, segment ? &segment->config->esi : NULL, &sid))
            copies += copy_to(forwarder, frame, sid);
    return copies;
}
