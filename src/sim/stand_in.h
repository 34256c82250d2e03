/*
 * The host that stands in for a site's own. It answers ARP, ND, ping and traceroute for its addresses, and
 * for whatever a route leads to it: the route's next hop, and the addresses beyond. It has no neighbor cache,
 * and never asks: it is told where to send, and an answer goes to the MAC that the question came from. What
 * it takes goes to the observer's `delivery`.
 *
 * The host of a pinned site is stricter. It answers for its own addresses alone, and finds the MAC of each
 * destination on its subnets, or of its gateway, by ARP or ND.
 */
#pragma once

#include "site.h"
#include "srv6d/packet/ip.h"

/* Each needs a site that has a host. They add the site's VLAN tags. */

/* An IP packet, to that MAC, or with NULL to the site's gateway. It is lost if there is no gateway. A
 * pinned host ignores `to`. */
void sim_stand_in_send(const struct sim_site *site, const struct mac_addr *to, struct bytes packet);
/* An echo request. `echo` is what follows its checksum: the identifier, the sequence number and the data. */
void sim_stand_in_ping(const struct sim_site *site, const struct mac_addr *to, struct ip_fields fields,
                       struct bytes echo);
/* An ARP request or a neighbor solicitation. */
void sim_stand_in_solicit(const struct sim_site *site, const struct ip_addr *own,
                          const struct ip_addr *wanted);
/* A gratuitous ARP or an unsolicited advertisement for each address, as when a host's link comes up. */
void sim_stand_in_announce(const struct sim_site *site);

/* Adds the neighbors to which routes and SIDs now send by the site's gateway. */
void sim_stand_in_list_next_hops(const struct sim_site *site, address_list *next_hops);

/* Gives a bare IP packet to the host of a port that is no site, and so is not among the sim's. */
void sim_stand_in_take(const struct sim_site *site, struct bytes packet);

/* For sim.c: the plug of every host. */
void sim_stand_in_receive(struct sim_end *end, struct bytes frame);
