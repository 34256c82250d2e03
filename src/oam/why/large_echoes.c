/* Sends echoes as large as the customer's packets, and finds out how large those are. */
#include "stretch.h"

enum {
    LEAST_MTU = 68,
    SHRINKS_MAX = 4
};

const struct probe_stream *large_echoes(struct round *round, const struct customer_packet *packet,
                                        unsigned size, unsigned flows, bool *is_over)
{
    struct stream_plan plan;
    stream_plan_new(&plan, UNTIL_ALL_ANSWER, packet, flows);
    plan.packet.size = (uint16_t)size;
    return round_stream(round, &plan, 0, is_over);
}

const struct probe_stream *echoes_as_large_as_told(struct round *round, const struct customer_packet *packet,
                                                   unsigned size, unsigned flows)
{
    const struct probe_stream *stream = NULL;
    unsigned least = packet->destination.family == FAMILY_IP6 ? IP6_MIN_MTU : LEAST_MTU;
    bool is_over = false;
    for (unsigned shrinks = 0; size && shrinks < SHRINKS_MAX; shrinks++) {
        stream = large_echoes(round, packet, size, flows, &is_over);
        unsigned told = stream->told_mtu > least ? stream->told_mtu : least;
        if (round->is_bridged || !stream->told_mtu || told >= size)
            break;
        size = told;
    }
    return is_over ? stream : NULL;
}

/* A port may allow far more than any host at it sends. */
unsigned customers_size(struct round *round)
{
    struct stretch near[NEAR_PES_MAX];
    unsigned size = round->why->facts.route.size;
    bool is_over = true;
    if (round->why->question.size || size <= USUAL_MTU || !near_stretches(round, near))
        return size;
    /* A host takes a tag's length more than it sends. */
    if (size <= USUAL_MTU + sizeof(struct vlan_tag))
        return USUAL_MTU;
    const struct probe_stream *large = large_echoes(round, &near->packet, size, 1, &is_over);
    return !is_over                                                ? 0
           : large->answered                                       ? size
           : large->told_mtu > USUAL_MTU && large->told_mtu < size ? large->told_mtu
                                                                   : USUAL_MTU;
}
