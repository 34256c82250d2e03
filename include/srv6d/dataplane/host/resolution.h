/*
 * What a router owes the hosts and neighbors on its links: ARP (RFC 826), neighbor discovery and router
 * advertisements (RFC 4861), MLD (RFC 3810) and the DHCP relay. Ports have MACs of their own, so no kernel
 * does this for them. Messages arrive as detours of the forwarding code, on any thread, and answers leave as
 * new packets. aging_run() drives the timers.
 *
 * This header has ARP and IPv6 neighbor discovery on routed ports.
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"
#include "srv6d/packet/discovery.h"

/* STEP_RESOLVE: holds the packet, and asks for its next hop. */
void resolution_hold(struct forwarder *forwarder, struct packet *packet);

/* Has a next hop looked for, unless something is known of it. */
void resolution_ask(struct forwarder *forwarder, const struct port *port, const struct ip_addr *next_hop);
/* Learns from a valid message, and answers it. False if it concerns neither this port nor a neighbor of it.
 */
bool resolution_receive(struct forwarder *forwarder, struct port *port, const struct discovery *message);
/* The same for a packet: an ARP frame, or ICMPv6 with its summary. */
void resolution_receive_packet(struct forwarder *forwarder, struct packet *packet,
                               const struct ip_summary *summary);
/* On a port that advertises: learns the sender, and has the advertiser answer. */
void resolution_receive_router_solicitation(struct forwarder *forwarder, struct packet *packet,
                                            const struct ip_summary *summary);

/* Moves the port's neighbors through their states. Returns the next deadline. */
nanos resolution_run_timers(struct forwarder *forwarder, struct port *port);
void resolution_announce(struct forwarder *forwarder, struct port *port);

/* What the three parts of this module share. The first two need the cache's lock. */
void resolution_change(struct forwarder *forwarder, const struct port *port, struct neighbor *neighbor,
                       enum neighbor_state state, const struct mac_addr *mac);
void resolution_solicit(struct forwarder *forwarder, struct port *port, struct neighbor *neighbor);
/* Sends the packets that waited, or with no `mac` fails them. */
void resolution_release(struct forwarder *forwarder, struct port *port, struct held_packet *held,
                        const struct mac_addr *mac);

/* The message as a frame from its own MAC. Or NULL. */
struct packet *resolution_frame(struct forwarder *forwarder, const struct discovery *message);
/* Queues it for a port. */
void resolution_send(struct forwarder *forwarder, struct port *port, const struct discovery *message);
