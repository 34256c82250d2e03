/*
 * One port's link. With `measure` it probes the neighbor and judges the loss. Measured or not, it has the
 * highest metric in IS-IS while either end finds it lossy: each request says what its sender has found, and
 * never what it was told, so two ends cannot hold each other's penalty up.
 *
 * A neighbor that has never answered, or that answers with Port Unreachable, has no reflector. That is no
 * loss, and neither is the silence of a neighbor whose adjacency is down.
 */
#pragma once

#include "delay.h"
#include "penalty.h"
#include "reflector.h"
#include "srv6d/node/node.h"
#include "statistics.h"

enum link_state {
    LINK_STARTING,
    LINK_MEASURED,
    LINK_NO_REFLECTOR,
};

struct stamp_link {
    struct node *node;
    struct reflector *reflector;
    struct reflector_link end; /* has the port's id and the neighbor, which only the control loop writes */
    char *port_name;
    struct timer timer;
    nanos up_since, next_search;
    struct stamp_port_config settings;
    bool is_up;
    bool has_excused_outage; /* since the adjacency went down */

    struct stamp_sender sender;
    nanos next_send, state_since;
    enum link_state state;
    unsigned unanswered; /* in a row, and not yet counted as lost */
    struct stamp_window window;
    struct stamp_totals totals;
    struct announced_delay delay;

    struct penalty penalty;
    bool is_asked;   /* by the neighbor, to penalize it */
    bool is_lossy;   /* by either end, as last announced */
    nanos asked_for; /* how long the neighbor's request lasts unless it is repeated */
    nanos lossy_since;
};

struct stamp_link *stamp_link_new(struct node *node, struct reflector *reflector, const struct port *port);
void stamp_link_free(struct stamp_link *link);
/* Tells of the end of its troubles, before a reload takes it away. */
void stamp_link_retire(struct stamp_link *link);
/* Takes up the port's keys. `ssid` is for a link that has none yet. */
void stamp_link_configure(struct stamp_link *link, uint16_t ssid);
/* After a change of the port, its adjacency or the neighbor's request. */
void stamp_link_review(struct stamp_link *link);
/* False if the answer is not for this link. */
bool stamp_link_take(struct stamp_link *link, const struct stamp_answer *answer, nanos time);

/* As node_longest_wait(). */
nanos stamp_link_longest_wait(const struct stamp_link *link);

static inline const struct port *stamp_link_port(const struct stamp_link *link)
{
    return router_port_by_id(link->node->router, link->end.port_id);
}

/* Does IS-IS give it the highest metric? */
static inline bool stamp_link_is_penalized(const struct stamp_link *link)
{
    return link->is_lossy && stamp_link_port(link)->config->isis.mode == ISIS_ACTIVE;
}
