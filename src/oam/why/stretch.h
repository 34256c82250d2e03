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
/* It crosses no core. */
bool stretch_is_local(const struct round *round, const struct stretch *stretch);
/* The near host's router may have a second PE that answers no query, and so catches none of its answers. */
bool may_answer_unseen(const struct round *round, const struct stretch *stretch);
/* The first echoes, which wait for ARP and ND. */
const struct probe_stream *stretch_first_echoes(struct round *round, const struct stretch *stretch);

/* lossy_stretch.c. True once it is known to lose nothing that matters. */
bool judge_loss(struct round *round, const struct stretch *stretch, const struct stream_plan *plan,
                bool may_be_limited);
/* customer_links.c. True once all links of the router before that stretch's host have passed. */
bool judge_customer_links(struct round *round, const struct stretch *host);
/* identity.c. True unless the answers may be a stranger's. `near` may be NULL; `count` is of `far`. */
bool judge_identities(struct round *round, const struct stretch *near, const struct stretch *far,
                      size_t count);
/* sizes.c. True once packets of full size, or of the size that the customer is told, have got there and back.
 */
bool judge_sizes(struct round *round, const struct stretch *stretch);
/* protocols.c. True once nothing is filtered that was tried. */
bool judge_dscp(struct round *round, const struct stretch *stretch);
bool judge_protocols(struct round *round, const struct stretch *stretch);
/* For a host that answers no ping: does it answer on the port that was asked about? */
bool answers_on_port(struct round *round, const struct stretch *stretch);
/* filters.c. False if a rule of ours drops the packets. */
bool judge_filters(struct round *round, const struct stretch *stretch);
