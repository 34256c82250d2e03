/* IP forwarding: the header checks, the lookup, and what a route does with a packet. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

enum step ip_check(struct forwarder *forwarder, struct packet *packet);
/* STEP_LOOKUP if a packet with these addresses may be routed. */
enum step ip_check_addresses(struct forwarder *forwarder, struct packet *packet);

/* The lookup comes in two halves, so that a batch can do its searches together in between. */
enum step ip_prepare_lookup(struct forwarder *forwarder, struct packet *packet, struct prefix_query *query);
enum step ip_follow_route(struct forwarder *forwarder, struct packet *packet);

static inline bool ip_is_spent(const struct packet *packet)
{
    return !(packet->meta.flags & HOP_COUNTED) && ip_hop_limit(packet->data) <= 1;
}

/* Lowers the hop limit, once in this node, for a packet that is to leave it. Returns `next` if it may. */
enum step ip_count_hop(struct packet *packet, enum step next);
/* The same, toward a next hop. FAMILY_NONE there stands for the packet's destination. */
enum step ip_send_via(struct packet *packet, struct port *port, const struct ip_addr *next_hop);

static inline bool ip_is_for_block(const struct router *router, const struct packet *packet)
{
    const struct ip6 *ip = (const void *)packet->data;
    return ip_version(ip) == FAMILY_IP6 && router_in_block(router, &ip->destination);
}

/* Neither these nor packets for a locator block cross a port that is not trusted. */
bool ip_is_validation(const struct router *router, const struct packet *packet);
