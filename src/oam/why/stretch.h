/* One stretch of the customer's way that probes go along and back: to the far host by one path, or to the
 * near one by one PE. */
#pragma once

#include "round.h"

struct stretch {
    struct customer_packet packet;
    struct ip_addr pe; /* the last one before the host */
    bool is_near;
    bool is_off_route;  /* by a PE of the host's that this node's route does not lead to */
    bool is_link;       /* it ends at the customer's router, and not at the host */
    size_t path;        /* of the route; else zero */
    const json_t *site; /* as that PE describes it, or NULL */
    double weight;      /* its part of all flows */
    struct address_text host;
};

/* stretch.c. Each says how many there are. */
size_t far_stretches(struct round *round, struct stretch stretches[WHY_PATHS_MAX]);
size_t near_stretches(struct round *round, struct stretch stretches[NEAR_PES_MAX]);
/* What its PE says of the host, or NULL. */
const json_t *stretch_answer(const struct round *round, const struct stretch *stretch);
/* The same, but that it ends at the PE with the host's port where its own PE routes into an EVI. */
struct stretch stretch_at_hosts_port(const struct round *round, const struct stretch *stretch);
/* It crosses no core. */
bool stretch_is_local(const struct round *round, const struct stretch *stretch);
/* The host's router may have a second PE that answers no query, and so catches none of its answers. */
bool may_answer_unseen(const struct round *round, const struct stretch *stretch);
/* The first echoes, which wait for ARP and ND. */
const struct probe_stream *stretch_first_echoes(struct round *round, const struct stretch *stretch);

/* lossy_stretch.c. True once it is known to lose nothing that matters. */
bool judge_loss(struct round *round, const struct stretch *stretch, const struct stream_plan *plan,
                bool may_be_limited);
/* customer_links.c. True once all links of the router before that stretch's host have passed. */
bool judge_customer_links(struct round *round, const struct stretch *host);
/* router_links.c. The PEs that the router before the host has a link to. */
size_t router_links(const struct round *round, const struct stretch *host, struct pe links[NEAR_PES_MAX]);
/* From that PE to the router. False if its echoes cannot be sent. */
bool link_stretch(struct round *round, const struct stretch *host, const struct pe *pe, struct stretch *link);
/* The size of the fragments in which the router before the host answers such a ping. Zero if there are none.
 */
unsigned customer_routers_mtu(struct round *round, const struct stretch *host, unsigned size, bool *is_over);
/* rewired.c. True unless a change of route targets or ports may have brought in a stranger. */
bool judge_rewirings(struct round *round);
/* other_ways.c. May the other host's packets for the near or the far one come by that PE? */
bool is_on_way_to(struct round *round, bool is_near, const struct ip_addr *pe);
/* Forgets the bad links on the way to another PE of the near host, or to a link of a customer's router. The
 * customer's packets do not go there from here. */
struct location;
void set_aside_side_way(struct round *round, const struct stretch *stretch, struct location *location);
/* Makes a doubt of the findings from `first` on. */
void doubt_findings_off_the_way(struct round *round, size_t first, const struct stretch *stretch);
/* True once such packets, which stand for what the host sends by that PE, have passed at any size. */
bool judge_way_from(struct round *round, const struct customer_packet *packet, const struct stretch *host,
                    const struct ip_addr *pe);
/* identity.c. False if this node has just taken that address, in a customer's subnet. `answer` is its own. */
bool is_not_this_node(struct round *round, const struct host *host, const json_t *answer);
/* True unless the answers may be a stranger's. `near` may be NULL; `count` is of `far`. */
bool judge_identities(struct round *round, const struct stretch *near, const struct stretch *far,
                      size_t count);
/* sizes.c. True once packets of full size, or of the size that the customer is told, have got there and back.
 */
bool judge_sizes(struct round *round, const struct stretch *stretch);
/* large_echoes.c */
const struct probe_stream *large_echoes(struct round *round, const struct customer_packet *packet,
                                        unsigned size, unsigned flows, bool *is_over);
/* They shrink to the size that their sender is told. NULL while they are under way. */
const struct probe_stream *echoes_as_large_as_told(struct round *round, const struct customer_packet *packet,
                                                   unsigned size, unsigned flows);
/* The largest that the near host sends. Zero while that is being found out. */
unsigned customers_size(struct round *round);
/* protocols.c. True once nothing is filtered that was tried. */
bool judge_dscp(struct round *round, const struct stretch *stretch);
bool judge_protocols(struct round *round, const struct stretch *stretch);
/* For a host that answers no ping: does it answer on the port that was asked about? */
bool answers_on_port(struct round *round, const struct stretch *stretch);
/* filters.c. False if a rule of ours drops the packets. */
bool judge_filters(struct round *round, const struct stretch *stretch);
/* The rule of that PE's port to one of the hosts, or NULL if the packets pass. */
const char *why_port_drops(struct round *round, bool is_near, const struct pe *pe);
