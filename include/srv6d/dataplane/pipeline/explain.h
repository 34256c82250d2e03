/* Takes a described packet through the forwarding code. Nothing is sent, learned or counted. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/lib/problem.h"

struct explain_request {
    const struct port *port;
    struct ip_addr source, destination; /* FAMILY_NONE in both: a frame that carries no IP */
    /* Zero: a made-up host, and the port's or the gateway's own MAC, or broadcast where there is none. */
    struct mac_addr source_mac, destination_mac;
    uint8_t hop_limit;
    uint8_t protocol; /* as on the wire; the family's ICMP is an echo request */
    size_t size;      /* of the IP packet; zero for a small one */
    struct optional_number source_port, destination_port;
    uint8_t dscp;
    bool established; /* a TCP segment has ACK, and not SYN */
};

/*
 * Calls `step` for each thing that happens, to the packet and then to any error about it. A packet's last
 * stage is "send", "drop", "wait" (for a neighbor) or "local".
 */
bool explain_run(const struct router *router, nanos now, const struct explain_request *request,
                 void (*step)(void *context, const char *stage, const char *text), void *context,
                 struct problem *problem);
