#include "srv6d/forward/flood.h"

bool flood_came_from(const struct packet *frame, const struct port *port)
{
    const struct journey *journey = &frame->journey;
    if (journey->bridge_port)
        return port == journey->bridge_port ||
               (port->segment && port->segment == journey->bridge_port->segment);
    if (!port->segment)
        return false;
    const struct segment_desc *segment = port->segment->desc;
    if (journey->argument)
        return journey->argument == segment->argument;
    return journey->mark == segment_mark(&segment->esi);
}

static bool floods_to(const struct router *router, const struct packet *frame, const struct port *port)
{
    const struct journey *journey = &frame->journey;
    if (!port_is_up(port) || evi_port_tag(journey->evi, port) != journey->tag || flood_came_from(frame, port))
        return false;
    if (!port->segment)
        return true;
    /* What came to the unicast SID came to this PE alone, so it need not be the segment's forwarder. */
    bool sole_receiver = !journey->bridge_port && journey->sid->behavior == BEHAVIOR_END_DT2U;
    return (sole_receiver && !port->segment->desc->single_active) || !segment_forwarder(router, port);
}

size_t flood_to_ports(struct forwarder *forwarder, const struct packet *frame)
{
    size_t copies = 0;
    VECTOR_EACH(port, &frame->journey.evi->ports) {
        struct packet *copy =
            floods_to(forwarder->router, frame, *port) ? forwarder_clone(forwarder, frame) : NULL;
        if (copy) {
            copy->journey.out_port = *port;
            step_queue_copy(forwarder, copy, STEP_TO_PORT);
            copies++;
        }
    }
    return copies;
}

/* RFC 9252 6.3: a PE on the frame's own segment gets its Arg.FE2 for that segment in the SID. */
static struct ip6_addr sid_with_argument(const struct flood_desc *flood, const struct segment *segment)
{
    unsigned shift = flood->length && flood->length < 112 ? 112U - flood->length : 0;
    if (segment)
        VECTOR_EACH(peer, &segment->desc->peers)
            if (SAME(&peer->address, &flood->peer))
                return ip6_from_bits(ip6_to_bits(&flood->sid) | (ip6_bits)peer->argument << shift);
    return flood->sid;
}

size_t flood_to_core(struct forwarder *forwarder, const struct packet *frame)
{
    const struct journey *journey = &frame->journey;
    size_t copies = 0;
    if (!journey->bridge_port)
        return 0;
    VECTOR_EACH(flood, &journey->evi->desc->floods) {
        struct packet *copy = evi_route_has_tag(journey->evi, &flood->route, journey->tag)
                                  ? forwarder_clone(forwarder, frame)
                                  : NULL;
        if (copy) {
            copy->journey.next_hop.v6 = sid_with_argument(flood, journey->bridge_port->segment);
            step_queue_copy(forwarder, copy, STEP_TO_CORE);
            copies++;
        }
    }
    return copies;
}
