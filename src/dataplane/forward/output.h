/* The very last step of a packet: it is counted, shown to captures, and queued for the port's device. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

static inline void output_note(struct forwarder *forwarder, const struct packet *packet,
                               const struct port *port)
{
    count_traffic(forwarder, port->counters, TRAFFIC_OUT_PACKETS, packet);
    if (UNLIKELY(SHARED_GET(port->watchers)))
        forwarder_capture(forwarder, REPORT_PACKET_OUT, port, packet);
}

static inline void output_append(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    packet->meta.out_port = port;
    packet_list_append(&forwarder->output, packet);
}
