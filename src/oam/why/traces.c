/* Groups traced flows by their path through the core, and finds where the lost ones end. */
#include "traces.h"

static bool hop_is_router(const struct probe_result *hop)
{
    return hop->response == RESPONSE_EXPIRED;
}

unsigned flow_depth(const struct why_flow *flow)
{
    unsigned depth = 0;
    for (unsigned i = 0; i < WHY_HOPS_MAX; i++) {
        if (!hop_is_router(&flow->hops[i]))
            continue;
        depth = i + 1;
        for (unsigned earlier = 0; flow->echo.response == RESPONSE_EXPIRED && earlier < i; earlier++)
            if (SAME(&flow->hops[earlier].from, &flow->hops[i].from))
                return depth;
    }
    return depth;
}

unsigned flow_depth_before(const struct why_flow *flow, const struct ip_addr *far)
{
    unsigned depth = flow_depth(flow);
    return depth - (depth && result_is_reply(&flow->echo) && SAME(&flow->hops[depth - 1].from, far));
}

struct ip_addr flow_last_router(const struct why_flow *flow)
{
    unsigned depth = flow_depth(flow);
    return depth ? flow->hops[depth - 1].from : (struct ip_addr){0};
}

bool flow_passes(const struct why_flow *flow, const struct ip_addr *router)
{
    for (unsigned i = 0; i < WHY_HOPS_MAX; i++)
        if (hop_is_router(&flow->hops[i]) && SAME(&flow->hops[i].from, router))
            return true;
    return false;
}

const struct probe_result *flow_ending(const struct why_flow *flow)
{
    for (unsigned i = 0; i < WHY_HOPS_MAX; i++)
        if (flow->hops[i].response && !hop_is_router(&flow->hops[i]))
            return &flow->hops[i];
    return NULL;
}

static bool shows_its_end(const struct why_flow *flow)
{
    return flow_ending(flow) == &flow->hops[flow_depth(flow)];
}

/* No address stands for this node. */
static bool shows_hop_after(const struct why_flow *flow, const struct ip_addr *router)
{
    for (unsigned i = 1; router->family && i < WHY_HOPS_MAX; i++)
        if (SAME(&flow->hops[i - 1].from, router) && flow->hops[i].response)
            return true;
    return !router->family && flow->hops[0].response;
}

struct flow_ends traces_ending_at(const struct path_facts *path, const struct ip_addr *router)
{
    struct flow_ends ends = {0};
    unsigned cut_short = 0;
    bool leads_on = false;
    EACH_FLOW(flow, path)
    {
        if (!flow_is_traced(flow))
            continue;
        struct ip_addr last = flow_last_router(flow);
        bool is_answered = result_is_reply(&flow->echo);
        leads_on = leads_on || (path->has_idle_gaps && is_answered && shows_hop_after(flow, router));
        if (!SAME(&last, router))
            continue;
        ends.answered += is_answered;
        cut_short += is_answered && !shows_its_end(flow);
        ends.silent += flow_is_silent(flow);
    }
    ends.answered -= leads_on ? cut_short : 0;
    return ends;
}

bool path_has_idle_gaps(const struct path_facts *path)
{
    if (path->late_hops < 2)
        return false;
    EACH_FLOW(answered, path)
    {
        if (!result_is_reply(&answered->echo) || !flow_is_traced(answered) || !shows_its_end(answered))
            continue;
        struct ip_addr last = flow_last_router(answered);
        if (traces_ending_at(path, &last).silent)
            return false;
    }
    return true;
}

const struct why_flow *path_find_traced_flow(const struct path_facts *path)
{
    const struct why_flow *best = NULL;
    EACH_FLOW(flow, path)
    {
        if (!flow_is_traced(flow) || !flow_is_silent(flow) || (best && flow_depth(flow) <= flow_depth(best)))
            continue;
        struct ip_addr last = flow_last_router(flow);
        if (!traces_ending_at(path, &last).answered)
            best = flow;
    }
    return best;
}

static unsigned routers_answering(const struct why_flow *flow)
{
    unsigned count = 0;
    for (unsigned i = 0, depth = flow_depth(flow); i < depth; i++)
        count += hop_is_router(&flow->hops[i]);
    return count;
}

/* A rate limit leaves gaps in a trace. A lost flow's end is no gap. */
static bool explains(const struct why_flow *whole, const struct why_flow *flow)
{
    if (result_is_reply(&whole->echo) != result_is_reply(&flow->echo) ||
        (flow_is_silent(flow) && flow_depth(flow) != flow_depth(whole)))
        return false;
    for (unsigned i = 0, depth = flow_depth(flow); i < depth; i++)
        if (hop_is_router(&flow->hops[i]) && !SAME(&flow->hops[i].from, &whole->hops[i].from))
            return false;
    return true;
}

static void add_flow(core_path_list *paths, const struct why_flow *flow)
{
    VECTOR_EACH(path, paths) {
        if (explains(path->flow, flow)) {
            path->flows++;
            return;
        }
    }
    struct core_path path = {flow, 1, !result_is_reply(&flow->echo)};
    size_t place = paths->count;
    while (place && paths->items[place - 1].is_lost > path.is_lost)
        place--;
    *VECTOR_INSERT(paths, place) = path;
}

core_path_list find_core_paths(const struct path_facts *path)
{
    core_path_list paths = {0};
    unsigned most = 0;
    EACH_FLOW(flow, path)
    most = flow_is_traced(flow) && routers_answering(flow) > most ? routers_answering(flow) : most;
    for (unsigned response = most + 1; response--;)
        EACH_FLOW(flow, path)
    if (flow_is_traced(flow) && routers_answering(flow) == response)
        add_flow(&paths, flow);
    return paths;
}
