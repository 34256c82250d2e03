/* A packet's whole path through the node: forwarding, the detours, and the packets that those make. */
#include "srv6d/dataplane/pipeline/pipeline.h"

#include "local.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/dataplane/host/snoop.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/oam/icmp/error.h"
#include "srv6d/oam/icmp/mask.h"

static void take_detour(struct forwarder *forwarder, struct packet *packet)
{
    switch (packet->meta.step) {
    case STEP_ERROR:
        error_handle(forwarder, packet);
        break;
    case STEP_LOCAL:
        local_handle(forwarder, packet);
        break;
    case STEP_ARP:
        resolution_receive_packet(forwarder, packet, NULL);
        break;
    case STEP_LLC:
        punt_frame(forwarder, packet);
        break;
    case STEP_RESOLVE:
        resolution_hold(forwarder, packet);
        break;
    case STEP_SNOOP:
        snoop_handle(forwarder, packet);
        break;
    default:
        mask_handle(forwarder, packet);
        break;
    }
}

void pipeline_run(struct forwarder *forwarder)
{
    while (forwarder->pending.first || forwarder->detours.first) {
        PACKET_LIST_DRAIN(packet, &forwarder->pending)
            forward_packet(forwarder, packet, packet->meta.step);
        struct packet *packet = packet_list_take(&forwarder->detours);
        if (packet)
            take_detour(forwarder, packet);
    }
}

void pipeline_receive(struct forwarder *forwarder, size_t device, struct packet *const *packets, size_t count)
{
    nanos sample_due = SHARED_GET(forwarder->router->state->sample_due);
    if (UNLIKELY(forwarder->now >= sample_due && sample_due))
        forwarder->needs_aging = true;
    packets[0]->meta =
        (struct packet_meta){.step = STEP_RECEIVE, .in_port = forwarder->router->attachments[device].first};
    /* Copying one takes the compiler a quarter of the time that making one does. */
    for (size_t i = 1; i < count; i++)
        packets[i]->meta = packets[0]->meta;
    forward_batch(forwarder, packets, count);
    pipeline_run(forwarder);
}
