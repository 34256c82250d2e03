/* What the traces of one path's flows show: their paths through the core, and where the lost flows end. */
#pragma once

#include "facts.h"

/* The number of hops up to the last router that answered, or up to where a loop has closed. */
unsigned flow_depth(const struct why_flow *flow);
/* The same without the far PE, which answers as a hop where it first takes its own CSID out. */
unsigned flow_depth_before(const struct why_flow *flow, const struct ip_addr *far);
/* The last router that answered. Its family is FAMILY_NONE if none answered. */
struct ip_addr flow_last_router(const struct why_flow *flow);
bool flow_passes(const struct why_flow *flow, const struct ip_addr *router);
/* What ended its trace short of silence: the reply or an error. Or NULL. */
const struct probe_result *flow_ending(const struct why_flow *flow);

#define EACH_FLOW(flow, path)                                             \
    for (__typeof__ (&(path)->flows[0][0])(flow) = (void *)(path)->flows; \
         (flow) < (__typeof__(flow))(void *)((path)->flows + SIDES); (flow)++)

static inline bool flow_is_traced(const struct why_flow *flow)
{
    return flow->hops[0].tries;
}

static inline bool flow_is_silent(const struct why_flow *flow)
{
    return flow->echo.response == RESPONSE_NONE && flow->echo.tries;
}

/* How many traced flows have this router as their last. */
struct flow_ends {
    unsigned answered, silent;
};

struct flow_ends traces_ending_at(const struct path_facts *path, const struct ip_addr *router);
/* Are the gaps in its traces only a rate limit's? Not if flows are lost on the way back, as errors then are.
 */
bool path_has_idle_gaps(const struct path_facts *path);
/*
 * The silent flow that gets farthest. One whose trace ends as that of an answered flow does not count: it may
 * well arrive, and be lost on its way back. NULL if none is left.
 */
const struct why_flow *path_find_traced_flow(const struct path_facts *path);

/* Flows whose traces agree, and which fare alike. */
struct core_path {
    const struct why_flow *flow;
    unsigned flows;
    bool is_lost;
};

typedef VECTOR(struct core_path) core_path_list;

/* For VECTOR_FREE(). The answered ones come first. A trace that a longer one explains adds to that one. */
core_path_list find_core_paths(const struct path_facts *path);
